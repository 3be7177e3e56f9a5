"""Every column and gauge, from a state in the product basis."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdmodel import Factor, Gauge, ProductSum, Sample
from validation.references.fock._basis import Basis

GAUGES = (
    Gauge("start_missing", "weight of the start outside the basis", 1e-6, "raise fock.levels and fock.cut"),
    Gauge("top_levels", "population of the system's highest levels", 1e-5, "raise fock.levels"),
    Gauge("at_cut", "population of the bath states next to the cut", 5e-6, "raise fock.cut"),
)
AT_WALL = Gauge(
    "at_wall",
    "largest population so far next to the walls of a coordinate's box",
    1e-5,
    "raise fock.levels, or fock.cut if it is not the system; if the state escapes, use the method splitop",
)
_DENSITY_POINTS = 256


def quadrature_points(nodes: int) -> int:
    """Points for c_S, where a level has so many nodes. Refining the levels refines them too."""
    return 2048 + 64 * nodes


class Observer:
    """Measures states of one basis."""

    def __init__(self, basis: Basis) -> None:
        self._basis = basis
        model, system, levels = basis.model, basis.system, basis.layout.levels
        factors = {"c": basis.factors(model.local_start)}
        self._missing = abs(1 - math.prod(float(np.vdot(factor, factor).real) for factor in factors["c"]))
        if model.local_target:
            factors["cross"] = basis.factors(model.local_target)
        self._bras: dict[str, list[tuple[Any, ...]]] = {name: [] for name in factors}
        for name, (in_bath, in_system) in factors.items():
            for rows, kept in basis.layout.blocks:
                # Few bath states are in a Gaussian, often only one.
                held = rows.start + np.flatnonzero(np.abs(in_bath[rows]) > 1e-15)
                self._bras[name].append((held, slice(len(kept)), in_bath[held].conj(), in_system[kept].conj()))
        self._blocks = [(rows, slice(len(kept)), np.ix_(kept, kept)) for rows, kept in basis.layout.blocks]

        own, counter, coupling, *bath = model.booked.values()
        reach = max(2, levels // 8, *(f.degree or 0 for parts in (basis.couplings, *basis.drives) for f in parts))
        self._system_matrices = {
            "norm": np.eye(levels),
            "e_total": np.diag(system.energies),
            "e_system": np.diag(system.energies) + system.matrix(own + basis.wells[0] * -1),
            "e_counter": system.matrix(counter),
            "x_mean": system.matrix(ProductSum([((), model.origin[0]), ([(0, Factor(1))], 1)])),
            "p_right": system.right_of(-model.origin[0]),
            # Without a coupling or a drive, nothing moves between eigenstates.
            "top_levels": system.top_weights(reach) * bool(basis.coupling or model.drive or not system.exact),
        }
        # What each energy holds beyond its diagonal part. Most terms serve two columns, and are measured once.
        self._terms = {"e_total": [basis.coupling, *basis.rests], "e_coupling": [coupling]}
        for index, (term, rest) in enumerate(zip(bath, basis.rests, strict=True), 1):
            self._terms[f"e_bath_{index}"] = [rest, term + basis.wells[index] * -1]
        distinct = {term for terms in self._terms.values() for term in terms if term}
        self._operators = {term: basis.operator(basis.parts(term)) for term in distinct}
        self._drives = [basis.operator(parts) for parts in basis.drives]

        half_width = 7 / math.sqrt(model.ruler.gamma[0])
        fine, spacing = np.linspace(
            -half_width, half_width, quadrature_points(system.nodes(2 * half_width)), retstep=True
        )
        self._fine_functions = system.functions(model.ruler.q0[0] + fine)
        self._fine_weights = spacing * np.abs(model.local_start.amplitude(0, model.ruler.q0[0] + fine))
        offsets = np.linspace(*system.span(), max(_DENSITY_POINTS, 3 * levels * (0 in basis.boxes)))
        self.x, self._functions = model.origin[0] + offsets, system.functions(offsets)

    def measure(self, state: NDArray[np.float64], phase: complex, time: float, scratch: NDArray[np.float64]) -> Sample:
        """The sample of Ψ = phase · (state[0] + i state[1]), without what is gathered along the steps."""
        basis = self._basis
        reduced = np.zeros((basis.layout.levels,) * 2, dtype=complex)
        for rows, used, square in self._blocks:
            u, v = state[0, rows], state[1, rows]
            mixed = v.T @ u
            reduced[square] = (u.T @ u + v.T @ v + 1j * (mixed - mixed.T))[used, used]
        real = np.ascontiguousarray(reduced.real)

        values = {name: float(np.vdot(matrix, real)) for name, matrix in self._system_matrices.items()}
        populations = np.einsum("prl,prl->r", state, state)
        values["at_cut"] = populations @ basis.at_cut
        for index, energy in enumerate(basis.row_energies @ populations, 1):
            values[f"e_bath_{index}"] = energy
            values["e_total"] += energy
        if drive := basis.model.drive:
            values["e_drive"] = float(drive.strengths(time) @ [each.mean(state, scratch) for each in self._drives])
            values["e_total"] += values["e_drive"]
        means = {term: operator.mean(state, scratch) for term, operator in self._operators.items()}
        for name, terms in self._terms.items():
            values[name] = values.get(name, 0.0) + sum(means[term] for term in terms if term)
        for name, bras in self._bras.items():
            overlap = phase * sum(
                bath_bra @ (state[0, held, used] + 1j * state[1, held, used]) @ system_bra
                for held, used, bath_bra, system_bra in bras
            )
            values[f"{name}_re"], values[f"{name}_im"] = overlap.real, overlap.imag
        values["c_s"] = _sum_of_roots(self._fine_weights, _density(real, self._fine_functions))
        values["purity"] = float(np.vdot(reduced, reduced).real)
        values["start_missing"] = self._missing
        return Sample(values, _density(real, self._functions))


def _density(reduced: NDArray[np.float64], functions: NDArray[np.float64]) -> NDArray[np.float64]:
    # Rounding can leave -1e-17 at a node.
    return np.asarray(np.abs(np.einsum("lx,lx->x", functions, reduced @ functions)))


def _sum_of_roots(weights: NDArray[np.float64], density: NDArray[np.float64]) -> float:
    """Σ weights √density, less the trapezoid rule's error at the near-kinks that √density has at nodes.

    In units of the spacing, √density ≈ a √((x - x0)² + d²) at a node. By Poisson's summation formula the rule is then
    off by -4 a Σ_k cos(ν x0) d K_1(ν d)/ν, where ν = 2πk.
    """
    left, middle, right = density[:-2], density[1:-1], density[2:]
    minima = np.flatnonzero((middle < left) & (middle <= right))
    curvature = (left[minima] + right[minima]) / 2 - middle[minima]
    sharp = (middle[minima] < 16 * curvature) & (curvature > 1e-15)
    total = float(weights @ np.sqrt(density))
    if not sharp.any():
        return total
    from scipy.special import k1

    nodes, curvature = minima[sharp], curvature[sharp]
    offset = (left[nodes] - right[nodes]) / (4 * curvature)
    depth = np.sqrt(np.maximum(middle[nodes] / curvature - offset**2, 1e-12))
    nu = 2 * np.pi * np.arange(1, 513)[:, None]
    errors = -4 * np.sqrt(curvature) * (np.cos(nu * offset) * depth * k1(nu * depth) / nu).sum(axis=0)
    return total - float(weights[nodes + 1] @ errors)
