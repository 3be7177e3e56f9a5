"""The closed form of any quadratic model, in any dimension."""

import math
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel import Feature, Gaussian, InputError, Model, Result
from qdmodel._recorder import output_times
from validation._checks import Reference
from validation.references._normal_modes import NormalModes

FEATURES = frozenset({Feature.TARGET, Feature.OBSERVABLES})


def quadratic(model: Model, times: ArrayLike) -> Result:
    """The exact solution of a model with a quadratic potential, in any dimension.

    The state stays a Gaussian that follows the classical path, Ψ(t) = exp(iθ) D(q_t, p_t) exp(-i H₂ t) |g⟩. Free and
    inverted directions are allowed, and c has its full phase however far apart the times are.

    Args:
        model: A model whose potential has degree 2 at most, without a drive.
        times: The output times, increasing, shaped (T,).

    Returns:
        A `Result` with every column, exact up to rounding.

    Raises:
        InputError: The model is not quadratic, or the times are invalid.

    Example:
        >>> from qdmodel import pencil
        >>> quadratic(pencil(a=-1, b=0, x0=1), [0, 2])["x_mean"].round(4).tolist()  # cos t
        [1.0, -0.4161]
    """
    return quadratic_reference(model, times).result


def has_closed_form(model: Model) -> bool:
    """Whether `quadratic` takes the model."""
    return model.features <= FEATURES and all(column.operator.degree in (0, 1, 2) for column in model.means)


def quadratic_reference(model: Model, times: ArrayLike) -> Reference:
    """The closed form with its rounding error, which grows exponentially along an inverted direction."""
    began, checked = perf_counter(), output_times(times)
    model.require(FEATURES, "the closed form")
    if not has_closed_form(model):
        raise InputError("model", "the closed form needs a potential and observables of degree 2 at most; use fock")
    modes, terms = NormalModes(model), _Terms(model)
    with np.errstate(all="ignore"):
        rows = [_row(model, modes, terms, float(time)) for time in checked]
    curves = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    finite = np.isfinite(list(curves.values())).all(axis=0)
    if not finite.all():
        when = model.time_text(checked[~finite][0])
        raise InputError("times", f"the state leaves the range of floating point by t = {when}; end earlier")

    centre, variance = curves["x_mean"][:, None], curves["variance"][:, None]
    x = np.linspace((centre - 6 * variance**0.5).min(), (centre + 6 * variance**0.5).max(), 256)
    result = Result(
        model,
        "closed form",
        {name: curves[name] for name in model.columns},
        x=x,
        density=np.exp(-((x - centre) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance),
        seconds=perf_counter() - began,
    )
    rounding = 1e-14 * (model.dimension + modes.phase_error(float(checked[-1]))) * (1 + curves["magnitude"].max())
    return Reference(result, "the closed form of a quadratic model", float(rounding), guarantee="bound")


class _Terms:
    """Each monomial as coefficient · q_left · q_right, where an extra last coordinate is always 1."""

    def __init__(self, model: Model) -> None:
        owners, pairs, coefficients = [], [], []
        for owner, term in enumerate(column.operator for column in model.means):
            for factors, coefficient in term.products:
                owners.append(owner)
                pairs.append([*(index for index, factor in factors for _ in range(factor.power)), -1, -1][:2])
                coefficients.append(coefficient)
        self.owners, self.coefficients = np.array(owners, dtype=int), np.array(coefficients)
        self.left, self.right = np.array(pairs, dtype=int).reshape(-1, 2).T

    def means(self, q: NDArray[np.float64], spread: NDArray[np.float64]) -> NDArray[np.float64]:
        """The mean of each monomial."""
        moments = np.outer(np.append(q, 1), np.append(q, 1))
        moments[:-1, :-1] += spread @ spread.T
        return np.asarray(self.coefficients * moments[self.left, self.right])


def _row(model: Model, modes: NormalModes, terms: _Terms, time: float) -> dict[str, float]:
    q, p, q_spread, p_spread = modes.moments(time)
    kinetic = (p**2 + (p_spread**2).sum(axis=1)) / (2 * np.array(model.masses))
    means = terms.means(q, q_spread)
    sums = np.bincount(terms.owners, means, len(model.means))
    row = {
        column.name: own + kinetic[list(column.kinetic)].sum() for column, own in zip(model.means, sums, strict=True)
    }

    variance = q_spread[0] @ q_spread[0]
    # σ_xx σ_pp - σ_xp², without the cancellation.
    across = p_spread[0] - q_spread[0] * (q_spread[0] @ p_spread[0]) / variance
    initial, shift = 1 / (2 * model.ruler.gamma[0]), q[0] - model.ruler.q0[0]
    c, x = modes.overlap(model.ruler, time), q[0] + model.origin[0]
    if isinstance(model.local_target, Gaussian):
        cross = modes.overlap(model.local_target, time)
        row |= {"cross_re": cross.real, "cross_im": cross.imag}
    return {
        **row,
        "t": time,
        "norm": 1.0,
        "c_re": c.real,
        "c_im": c.imag,
        "c_s": np.sqrt(2 * np.sqrt(initial * variance) / (initial + variance))
        * np.exp(-(shift**2) / (4 * (initial + variance))),
        "purity": 1 / (2 * np.sqrt(variance * (across @ across))),
        "p_right": math.erfc(-x / np.sqrt(2 * variance)) / 2,
        "variance": variance,
        "magnitude": kinetic.sum() + np.abs(means[terms.owners > 0]).sum(),
    }
