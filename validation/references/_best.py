"""Choosing the referee for a model."""

import math
from time import monotonic

from numpy.typing import ArrayLike

from qdmodel import InputError, Model
from qdmodel._arguments import number
from qdmodel._recorder import output_times
from validation.references._identical import reduce_identical
from validation.references._quadratic import quadratic_reference
from validation.references._reference import Reference
from validation.references._refined import refined
from validation.references._stored import stored_at


def best_reference(
    model: Model, times: ArrayLike, *, tolerance: float = 1e-5, threads: int | None = None, budget: float | None = None
) -> Reference:
    """The exact curves of `model` at `times`, from the first source whose error is within `tolerance`.

    The sources are the closed form, the reduction of identical oscillators, a stored curve, and then a number-basis
    or grid calculation of up to `budget` seconds. If none reaches `tolerance`, the most accurate is returned with
    its larger `error_estimate`, so read that. Raises InputError if no source has an error that can be stated.
    """
    checked, tolerance = output_times(times), number("tolerance", tolerance, positive=True)
    deadline = math.inf if budget is None else monotonic() + number("budget", budget, positive=True)
    if all(term.degree <= 2 for term in model.terms.values()):
        return quadratic_reference(model, checked)
    if reduction := reduce_identical(model):
        small = best_reference(reduction.smaller, checked, tolerance=tolerance, threads=threads, budget=budget)
        name = f"{model.dimension} coordinates reduced exactly to {reduction.smaller.dimension}, by {small.name}"
        return Reference(reduction.expand(small.result), name, small.error_estimate)

    best, problems = stored_at(model, checked), []
    for method in ("fock", "splitop"):
        # Where the number basis converges at all, a grid is slower and no more accurate.
        if best is not None and (best.error_estimate <= tolerance or method == "splitop"):
            break
        try:
            found = refined(method, model, checked, tolerance, threads, deadline)
        except InputError as error:
            problems.append(f"{method}: {error.problem.split(';')[0]}")
            continue
        if best is None or found.error_estimate < best.error_estimate:
            best = found
    if best is None:
        raise InputError(
            "model",
            f"no reference for this model up to t = {checked[-1]:g} ({'; '.join(problems)}). "
            "Try an earlier end, a larger budget or fewer coordinates, or use `ccsval converge`",
        )
    return best
