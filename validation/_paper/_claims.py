"""A verdict on each of the paper's claims, computed from results."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from validation._checks import differences
from validation._paper._estimates import UNKNOWN, Estimate, time_average
from validation._paper._evidence import Evidence
from validation._paper._plan import PAPER_AVERAGE_F5, PAPER_COUPLING, PAPER_END, PAPER_MODES
from validation._studies import TABLE_1_ENERGIES, TABLE_1_WEIGHTS, rounding_of

# The paper gives no number for these words, so we do.
_LINE_THICKNESS = 1e-3
_NEARLY_BEST = 0.9
_LATE = (200.0, PAPER_END)
_TOO_SHORT = "the runs are too short to say"


@dataclass(frozen=True)
class Claim:
    """What the paper says, what we find, and "confirmed", "differs" or "undecided".

    `value` and `error` are the deciding number of `ours`.
    """

    claim: str
    ours: str
    verdict: str
    value: float
    error: float


def decide(estimate: Estimate, low: float = -math.inf, high: float = math.inf) -> str:
    """Confirmed if the whole error bar is inside [low, high], differs if it is all outside, and else undecided."""
    least, most = estimate.value - estimate.error, estimate.value + estimate.error
    if not math.isfinite(least + most):
        return "undecided"
    if low <= least and most <= high:
        return "confirmed"
    return "differs" if most < low or high < least else "undecided"


def judge_claims(evidence: Evidence) -> tuple[Claim, ...]:
    """Every claim, in the paper's order."""
    judges = (
        *(_table_1, _period, _minimum, _basis_size, _late_overlap),
        *(_zero_point, _overtaking, _monotonic, _five_oscillators, _best_coupling),
    )
    return tuple(judge(evidence) for judge in judges)


def _printed(text: str) -> tuple[float, float]:
    """The values that round to a printed one."""
    return float(text) - rounding_of(text), float(text) + rounding_of(text)


def _claim(
    claim: str, ours: str, estimates: Iterable[Estimate], low: float = -math.inf, high: float = math.inf
) -> Claim:
    """A claim holds only if it holds for each estimate, so the worst decides."""
    order = ("differs", "undecided", "confirmed")

    def rank(one: Estimate) -> tuple[int, float]:
        return order.index(decide(one, low, high)), min(one.value - low, high - one.value)

    worst = min(estimates, key=rank)
    return Claim(claim, ours, decide(worst, low, high), worst.value, worst.error)


def _by_modes(estimates: dict[int, Estimate]) -> str:
    return "; ".join(f"{estimate} (f = {modes})" for modes, estimate in estimates.items())


def _table_1(evidence: Evidence) -> Claim:
    levels = evidence.levels
    pairs = zip((*levels.energies, *levels.weights), (*TABLE_1_ENERGIES, *TABLE_1_WEIGHTS), strict=True)
    # The weights that vanish do so by symmetry, whatever the grid's error.
    shares = [
        Estimate(abs(ours - float(text)) / rounding_of(text), (text != "0") * levels.error_estimate / rounding_of(text))
        for ours, text in pairs
    ]
    energies = ", ".join(f"{energy:.5f}" for energy in levels.energies).replace("-", "−")
    weights = ", ".join(f"{weight:.5f}" for weight in levels.weights)
    ours = f"levels {energies}; weights {weights}; each ± {max(levels.error_estimate, 1e-5):.5f}"
    return _claim("Table I: five levels of the bare well, and their weights in the start", ours, shares, high=1.0)


def _period(evidence: Evidence) -> Claim:
    gap = float(evidence.levels.energies[2] - evidence.levels.energies[0])
    period = Estimate(2 * math.pi / gap, 4 * math.pi * evidence.levels.error_estimate / gap**2)
    return _claim("|c| of the bare well has a period of about 4", f"2π/(E₃ − E₁) = {period}", [period], *_printed("4"))


def _minimum(evidence: Evidence) -> Claim:
    result, lowest = evidence.bare_splitop.result, UNKNOWN
    if evidence.whole_span and result.failure is None:
        modulus = np.abs(result.c)
        # Between two rows the curve can dip by an eighth of its second difference.
        dip = np.abs(np.diff(modulus, 2)).max() / 8
        lowest = Estimate(float(modulus.min()), float(dip + differences(result, evidence.exact(0).result)["c"].max()))
    ours = str(lowest) if evidence.whole_span else _TOO_SHORT
    return _claim("|c| of the bare well falls to about 0.3", ours, [lowest], *_printed("0.3"))


def _basis_size(evidence: Evidence) -> Claim:
    result, error = evidence.ccs[0].result, UNKNOWN
    if evidence.whole_span and result.failure is None:
        reference = evidence.references[0]
        error = Estimate(float(differences(result, reference.result)["c"].max()), reference.error_estimate)
    ours = f"the largest error in c is {error}, with our sampling" if evidence.whole_span else _TOO_SHORT
    claim = f"M = {result.settings['size']} suffices for the bare well (taken as: within {_LINE_THICKNESS:g})"
    return _claim(claim, ours, [error], high=_LINE_THICKNESS)


def _late_overlap(evidence: Evidence) -> Claim:
    late = {modes: evidence.exact_average(modes, "c_s", _LATE) for modes in (2, 3)}
    ground = math.sqrt(evidence.levels.weights[0])
    ours = f"average over t ≥ {_LATE[0]:g}: {_by_modes(late)}. The ground state itself has {ground:.3f}"
    return _claim("c_S tends to about 0.8", ours, late.values(), *_printed("0.8"))


def _zero_point(evidence: Evidence) -> Claim:
    excesses = [
        Estimate(float(reference.result[f"e_bath_{n}"][1:].min() - frequency / 2), reference.error_estimate)
        for modes, reference in evidence.references.items()
        for n, frequency in enumerate(evidence.frequencies(modes), 1)
    ]
    ours = f"the least excess after t = 0, for f = 1 to 5, is {min(excesses, key=lambda one: one.value)}"
    return _claim("No oscillator falls below its zero-point energy", ours, excesses, low=0.0)


def _overtaking(evidence: Evidence) -> Claim:
    reference = evidence.references[4]
    lead = reference.result["e_bath_1"] - reference.result["e_bath_2"]
    most = Estimate(float(lead.max()), 2 * reference.error_estimate)
    share = time_average(reference.result, (lead > 0).astype(float)).value
    ours = f"the largest e_bath_1 − e_bath_2 is {most}; it is positive for {share:.0%} of the time"
    return _claim("For f = 4 the first oscillator overtakes the second at times", ours, [most], low=0.0)


def _monotonic(evidence: Evidence) -> Claim:
    falls = [evidence.exact_average(modes - 1) - evidence.exact_average(modes) for modes in PAPER_MODES[1:]]
    ours = f"the smallest fall from one f to the next, up to f = 5, is {min(falls, key=lambda one: one.value)}"
    return _claim("The average of e_system falls monotonically with f", ours, falls, low=0.0)


def _five_oscillators(evidence: Evidence) -> Claim:
    average = evidence.exact_average(5)
    claim = f"The average of e_system is {PAPER_AVERAGE_F5} for f = 5".replace("-", "−")
    return _claim(claim, str(average), [average], *_printed(PAPER_AVERAGE_F5))


def _best_coupling(evidence: Evidence) -> Claim:
    start = float(evidence.references[0].result["e_system"][0])
    shares = {
        modes: share_of_best({g: Estimate(start, 0.0) - run.average() for g, run in scan.items()})
        for modes, scan in evidence.scan.items()
    }
    claim = f"g = {PAPER_COUPLING} cools nearly best (taken as: at least {_NEARLY_BEST:g} of the largest fall)"
    if not evidence.whole_span:
        return _claim(claim, _TOO_SHORT, [UNKNOWN])
    return _claim(claim, f"its share is {_by_modes(shares)}", shares.values(), low=_NEARLY_BEST)


def share_of_best(falls: dict[float, Estimate]) -> Estimate:
    """The fall in energy at the paper's g, over the largest fall. Unknown if that lies at an end of the scan.

    The best g lies between the scanned ones, so the error includes how far a parabola's top is above the best point.
    """
    couplings, values = sorted(falls), np.array([falls[g].value for g in sorted(falls)])
    best = int(np.argmax(values))
    if not (np.isfinite(values).all() and 0 < best < len(values) - 1):
        return UNKNOWN
    a, b, c = np.polyfit(couplings[best - 1 : best + 2], values[best - 1 : best + 2], 2)
    top, ours = falls[couplings[best]], falls[PAPER_COUPLING]
    unseen = float(c - b * b / (4 * a)) - top.value
    return Estimate(ours.value / top.value, (ours.error + top.error + unseen) / top.value)
