"""The figures of a calibration study, and the checks on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from validation._calibration._claims import Claim
from validation._checks import Check

_MOST_OVERESTIMATE = 10.0
_MOST_UNCONVERGED = 0.2
# A median or a share of fewer cases than this says too little to pass or fail.
_FEWEST = 10


@dataclass(frozen=True)
class Tally:
    """One method's record. `unconfirmed` lists the seeds of claims that are false, or that no reference could judge.

    `ratios` has the least, the median and the ninth decile of estimate over true error, from `ratio_count` cases.
    Those whose error is a bound, which need not be sharp, are left out, and the converged ones counted in `bounds`.
    `too_low` lists the seeds whose estimate is below the true error, whether or not anything was claimed.
    """

    method: str
    cases: int
    converged: int
    claims: int
    unconfirmed: tuple[int, ...]
    ratio_count: int
    ratios: tuple[float, ...]
    everyday: int
    everyday_converged: int
    too_low: tuple[int, ...] = ()
    bounds: int = 0


def tally(claims: Sequence[Claim]) -> list[Tally]:
    """One record for each method."""
    tallies = []
    for method in dict.fromkeys(claim.method for claim in claims):
        own = [claim for claim in claims if claim.method == method]
        estimates = [claim for claim in own if claim.guarantee != "bound"]
        ratios = [claim.overestimate for claim in estimates if claim.overestimate is not None]
        tallies.append(
            Tally(
                method=method,
                cases=len(own),
                converged=sum(claim.converged for claim in own),
                claims=sum(claim.made for claim in own),
                unconfirmed=tuple(claim.seed for claim in own if claim.made and not claim.confirmed),
                ratio_count=len(ratios),
                ratios=tuple(np.quantile(ratios, [0, 0.5, 0.9]).tolist()) if ratios else (),
                everyday=sum(claim.everyday for claim in own),
                everyday_converged=sum(claim.everyday and claim.converged for claim in own),
                too_low=tuple(claim.seed for claim in own if claim.too_low),
                bounds=sum(claim.converged and claim.guarantee == "bound" for claim in own),
            )
        )
    return tallies


def calibration_checks(tallies: Sequence[Tally]) -> list[Check]:
    """No claim is false, the estimates are safe and sharp, and everyday cases converge. Claiming nothing fails."""
    checks = []
    for each in tallies:
        count = len(each.unconfirmed) if each.claims else np.nan
        seeds = f"Seeds {list(each.unconfirmed)}." if each.claims else "Nothing was claimed; raise --budget."
        checks.append(Check(f"{each.method}: false or unjudged claims", count, 0, seeds))
        checks.append(
            Check(f"{each.method}: estimates below the error", len(each.too_low), 0, f"Seeds {list(each.too_low)}.")
        )
        if each.ratio_count >= _FEWEST:
            checks.append(Check(f"{each.method}: median of estimate / error", each.ratios[1], _MOST_OVERESTIMATE))
        if each.everyday >= _FEWEST:
            share = (each.everyday - each.everyday_converged) / each.everyday
            checks.append(Check(f"{each.method}: share of everyday cases not converged", share, _MOST_UNCONVERGED))
    return checks
