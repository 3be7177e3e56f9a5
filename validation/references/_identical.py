"""Oscillators of one frequency act on the system as a single one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qdmodel import Factor, Feature, Gaussian, Model, Polynomial, Result
from qdmodel.formula import Expression, grouped, variable

FEATURES = frozenset({Feature.TARGET, Feature.FUNCTIONS})
_SAME = 1e-14  # the rounding of m ω² and m ω


@dataclass(frozen=True)
class Reduction:
    """In mass-weighted coordinates the system couples to Y = Σ u_n y_n alone, with u_n ∝ g_n/√m_n.

    The other combinations of a group stay in their ground state. `smaller` has one coordinate per group. For each
    bath coordinate of `model`, `members` gives its coordinate in `smaller`, u_n², and its group's zero-point energy.
    """

    model: Model
    smaller: Model
    members: tuple[tuple[int, float, float], ...]

    def expand(self, result: Result) -> Result:
        """Every column of `model`, from a result for `smaller`."""
        columns, norm, idle = dict(result.columns), result["norm"], 0.0
        for index, (source, share, zero_point) in enumerate(self.members, 1):
            columns[f"e_bath_{index}"] = share * result[f"e_bath_{source}"] + (1 - share) * zero_point * norm
            idle += (1 - share) * zero_point
        columns["e_total"] = result["e_total"] + idle * norm
        for name in ("c", "cross") if self.model.target else ("c",):
            overlap = (result[f"{name}_re"] + 1j * result[f"{name}_im"]) * np.exp(-1j * idle * result.times)
            columns |= {f"{name}_re": overlap.real, f"{name}_im": overlap.imag}
        return replace(result, model=self.model, columns={name: columns[name] for name in self.model.columns})


def _resting_frequencies(model: Model, coupling: Polynomial) -> dict[int, float]:
    """ω of each oscillator that is in its ground state in the start and in any target, and is coupled by x·y alone."""
    start = model.arguments["start"]
    target = model.arguments["target"] or start
    entangled = {
        index for powers, _ in coupling.monomials for index, _ in powers if index and powers != ((0, 1), (index, 1))
    }
    found = {}
    for index in sorted(set(range(1, model.dimension)) - entangled):
        own, frequency = dict(model.booked[f"bath_{index}"].products), start.gamma[index] / model.masses[index]
        stiffness = 2 * own.pop(((index, Factor(2)),), 0.0)
        moved = any(state.q0[index] or state.p0[index] for state in (start, target))
        at_rest = not (own or moved) and target.gamma[index] == start.gamma[index]
        if at_rest and math.isclose(stiffness, start.gamma[index] * frequency, rel_tol=_SAME):
            found[index] = frequency
    return found


def reduce_identical(model: Model) -> Reduction | None:
    """Merge each group of resting oscillators that share a frequency.

    None if there is no such group, the model has more than `FEATURES`, or its coupling is no polynomial.
    """
    terms = model.terms
    if model.features - FEATURES or not isinstance(whole := terms["coupling"], Polynomial):
        return None
    frequencies = _resting_frequencies(model, whole)
    groups = {index: [index] for index in range(model.dimension) if index not in frequencies}
    for index, frequency in frequencies.items():
        same = (other for other in groups if math.isclose(frequencies.get(other, 0), frequency, rel_tol=_SAME))
        groups.setdefault(next(same, index), []).append(index)
    if len(groups) == model.dimension:
        return None

    kept = sorted(groups)
    place = {old: new for new, old in enumerate(kept)}
    bilinear, members = dict(whole.monomials), {}
    merged = {index for group in groups.values() if len(group) > 1 for index in group}
    coupling = grouped(whole, lambda indices: "merged" if merged & set(indices) else "kept").get("kept", Polynomial())
    for leader, group in groups.items():
        shares = [1.0]
        if len(group) > 1:
            squares = [bilinear.get(((0, 1), (index, 1)), 0.0) ** 2 / model.masses[index] for index in group]
            coupling += Polynomial({((0, 1), (leader, 1)): math.sqrt(model.masses[leader] * sum(squares))})
            shares = [square / sum(squares) if any(squares) else 1 / len(group) for square in squares]
        for index, share in zip(group, shares, strict=True):
            members[index] = (place[leader], share, frequencies.get(leader, 0.0) / 2)

    def renumbered(term: Polynomial | Expression) -> Polynomial | Expression:
        if isinstance(term, Expression):
            return term.replaced(lambda node: variable(place[node.value]) if node.kind == "variable" else None)
        return Polynomial(([(place[index], n) for index, n in powers], value) for powers, value in term.exact)

    new_terms = {"system": terms["system"], "counter": terms["counter"], "coupling": renumbered(coupling)}
    new_terms |= {f"bath_{place[old]}": renumbered(terms[f"bath_{old}"]) for old in kept[1:]}

    def narrowed(state: Gaussian | None) -> Gaussian | None:
        return state and Gaussian(*([values[old] for old in kept] for values in (state.gamma, state.q0, state.p0)))

    smaller = model.replace(
        masses=[model.masses[old] for old in kept],
        names=[model.names[old] for old in kept],
        terms=new_terms,
        start=narrowed(model.arguments["start"]),
        target=narrowed(model.arguments["target"]),
    )
    return Reduction(model, smaller, tuple(members[index] for index in range(1, model.dimension)))
