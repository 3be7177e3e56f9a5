"""Every column, and ρ_S, from a train."""

import math
from collections.abc import Sequence

import numpy as np

from qdmodel import Gaussian, Model, ProductSum
from validation.references.mps._cores import Tensor
from validation.references.mps._hamiltonian import SiteOperator, operators
from validation.references.mps._landscape import Array, landscape
from validation.references.mps._operator import compress
from validation.references.mps._site import Site
from validation.references.mps._train import Train

_DENSITY_POINTS = 256
# The stretch at each end of a box, in widths of the start, whose weight shows that the state has reached it.
_EDGE = 0.4
_LOST = 1e-6


class Observer:
    """Measures trains over `sites`, which are in the order of the train."""

    def __init__(self, model: Model, sites: Sequence[Site]) -> None:
        self._model, self._sites = model, sites
        self._home = [site.index for site in sites].index(0)
        system = sites[self._home]
        self._energies = [{_column(site.index): site.energy(self._booked(site, _column(site.index)))} for site in sites]
        self._energies[self._home]["counter"] = system.matrix(self._booked(system, "counter"))
        self._coupling = self._chain(model.booked["coupling"])
        self._drives = [(part.constant, self._chain(part)) for part in (model.drive.operators if model.drive else ())]
        self.start = [site.overlaps(model.local_start) for site in sites]
        self._bras = {"c": self.start}
        if model.local_target:
            self._bras["cross"] = [site.overlaps(model.local_target) for site in sites]
        self._edges = [_edges(site) for site in sites]

        self._position = system.vectors * system.u @ system.vectors.mT
        self._right = _right_half(system, -model.origin[0])
        self._weights, self._fine = _quadrature(system, model.local_start)
        u = np.linspace(system.low, system.high, max(_DENSITY_POINTS, len(system.u)))
        self.x, self._functions = u + model.origin[0], system.functions(u)

    def _booked(self, site: Site, name: str) -> Array:
        return site.values(self._model.booked[name].along)

    def _chain(self, total: ProductSum) -> list[SiteOperator]:
        """The operators of a sum, as far as the last site that it acts on."""
        order, indices = [site.index for site in self._sites], total.indices
        count = 1 + max((position for position, index in enumerate(order) if index in indices), default=0)
        return operators([total], self._sites[:count], compress([total], order, landscape(self._model).size), False)

    def drive_means(self, train: Train) -> Array:
        """⟨W⟩ for each operator of the drive."""
        norm = float(np.vdot(train.cores[0], train.cores[0]).real)
        return np.array([train.mean(chain) + constant * norm for constant, chain in self._drives])

    def target_missing(self, train: Train) -> float:
        """The weight of the target outside the levels in use, less any that a parity keeps the state from."""
        assert self._model.local_target
        held = 1.0
        for site, overlaps, count in zip(self._sites, self._bras["cross"], train.levels, strict=True):
            held *= np.sum(np.abs(overlaps[:, :count]) ** 2) / site.reachable(self._model.local_target)
        return float(abs(1 - held))

    def measure(self, train: Train) -> tuple[dict[str, float], Array]:
        """The columns that need neither H nor the time, the gauge `at_edge`, and ρ_S on `x`."""
        values = {"norm": (norm := float(np.vdot(train.cores[0], train.cores[0]).real)), "at_edge": 0.0}
        for position, (core, (_, weighted)) in enumerate(zip(train.cores, train.densities(), strict=True)):
            bra, ket = (
                np.moveaxis(part, (1, 3), (0, 1)).reshape(len(core), core.shape[3], -1) for part in (core, weighted)
            )
            reduced = bra.conj() @ ket.mT
            for name, matrix in self._energies[position].items():
                values[f"e_{name}"] = _trace(matrix, reduced)
            for matrix, place in self._edges[position]:
                values["at_edge"] = max(values["at_edge"], weight := _trace(matrix, reduced))
                if place is not None and weight > _LOST:
                    raise self._model.not_finite(self._sites[position].index, place)
            if position == self._home:
                system = reduced
        values["e_coupling"] = train.mean(self._coupling) + self._model.booked["coupling"].constant * norm
        for name, bras in self._bras.items():
            overlap = _overlap(bras, train.cores)
            values[f"{name}_re"], values[f"{name}_im"] = overlap.real, overlap.imag
        values["c_s"] = float(self._weights @ np.sqrt(_density(system, self._fine)))
        values["x_mean"] = _trace(self._position, system) + self._model.origin[0] * norm
        values["purity"] = float(np.vdot(system, system).real)
        values["p_right"] = _trace(self._right, system)
        return values, _density(system, self._functions)


def _column(index: int) -> str:
    return f"bath_{index}" if index else "system"


def _trace(matrix: Array, reduced: Tensor) -> float:
    levels = reduced.shape[1]
    return float(np.vdot(matrix[:, :levels, :levels], reduced.real))


def _density(reduced: Tensor, functions: Array) -> Array:
    used = functions[:, : reduced.shape[1]]
    # Rounding can leave -1e-17 at a node.
    return np.asarray(np.abs(np.einsum("slx,slx->x", used, np.ascontiguousarray(reduced.real) @ used)))


def _overlap(bras: Sequence[Tensor], cores: Sequence[Tensor]) -> complex:
    """⟨product state|train⟩."""
    sectors = len(cores[0])
    row = np.eye(sectors, 1, dtype=complex)
    for bra, core in zip(bras, cores, strict=True):
        blocks = (row[:, None, None] @ core.reshape(*core.shape[:3], -1)).reshape(sectors, sectors, *core.shape[3:])
        blocks = (bra[:, None, : core.shape[3]].conj() @ blocks)[:, :, 0]
        row = blocks[0] + blocks[1, ::-1] if sectors > 1 else blocks[0]
    return complex(row[0, 0])


def _edges(site: Site) -> list[tuple[Array, float | None]]:
    """The projector on each end of the box that has no absorber, and the edge of the domain if that is what ends it."""
    found = []
    for side, end in ((-1, site.low), (1, site.high)):
        if not site.well.absorbs(side):
            near = np.abs(site.u - end) < max(_EDGE * site.well.profile.width, 1.5 * site.spacing)
            undefined = end == site.well.limits[side > 0] and site.well.meets_domain(side)
            found.append((site.matrix(near.astype(float)), site.well.profile.domain[side > 0] if undefined else None))
    return found


def _right_half(site: Site, zero: float) -> Array:
    """The projector on u > `zero`, by Gauss's rule in each cell."""
    edges = np.linspace(np.clip(zero, site.low, site.high), site.high, len(site.u) + 1)
    nodes, weights = np.polynomial.legendre.leggauss(6)
    half = (edges[1] - edges[0]) / 2
    functions = site.functions((edges[:-1, None] + half * (1 + nodes)).ravel())
    return np.asarray(functions * np.tile(half * weights, len(site.u)) @ functions.mT)


def quadrature_points(levels: int) -> int:
    """For c_S. √ρ_S has near-kinks at nodes, so they are many, and refining the levels refines them too."""
    return 3072 + 16 * levels


def _quadrature(site: Site, start: Gaussian) -> tuple[Array, Array]:
    """The weights for c_S, and the levels at its points."""
    half_width = 6.5 / math.sqrt(start.gamma[0])
    u, spacing = np.linspace(-half_width, half_width, quadrature_points(site.most * site.sectors), retstep=True)
    return spacing * np.abs(start.amplitude(0, start.q0[0] + u)), site.functions(start.q0[0] + u)
