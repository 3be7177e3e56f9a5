"""The tensor-train propagator."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel import ABSORBED, RETURNING, BlowUpError, Gauge, InputError, Model, Result, Sample, record
from qdmodel._breaks_in_time import across_breaks
from qdmodel.support.arguments import whole
from validation.references.mps import _snapshot
from validation.references.mps._absorber import Absorber, returning
from validation.references.mps._cores import Tensor
from validation.references.mps._growth import Growth
from validation.references.mps._hamiltonian import operators
from validation.references.mps._landscape import Array, landscape
from validation.references.mps._layout import train_order
from validation.references.mps._observer import Observer
from validation.references.mps._residual import ENERGY, PARTS, TARGET_MISSING, Residual
from validation.references.mps._resolve import SPILL, couplings, natural_step, resolve, sectors_of, wells
from validation.references.mps._settings import Settings
from validation.references.mps._site import Site
from validation.references.mps._stepper import History, Stepper
from validation.references.mps._train import Train

# The error is about ten times the weight of the last Schmidt states.
_TAIL_LIMIT = 1e-5
# c_S is linear in what the system's basis lacks, and the other columns are quadratic.
_SYSTEM_SPILL = 0.1


@across_breaks
class Propagator:
    """Ψ as a matrix product state with one site for each coordinate, advanced by one-site TDVP.

    The sweeps are of second order in the step, and a drive enters at fourth order.

    Args:
        model: What to propagate.
        settings: Those left open are chosen by `resolve`.
        threads: Accepted as by the other methods. The blocks are too small for a second thread to pay.

    Raises:
        InputError: If `resolve` refuses the model.

    Example:
        >>> from qdmodel import pencil
        >>> propagator = Propagator(pencil(modes=2))
        >>> round(propagator.measure().values["e_system"], 6)
        0.296875
    """

    method = "mps"

    def __init__(self, model: Model, settings: Settings | None = None, *, threads: int | None = None) -> None:
        import scipy.linalg  # noqa: F401  # Its BLAS must be loaded before the limit below looks for it.
        from threadpoolctl import ThreadpoolController

        if threads is not None:
            whole("threads", threads, least=1)
        self.model, self.settings = model, (chosen := resolve(model, settings))
        assert chosen.rank and chosen.step and chosen.cutoff and chosen.spill and isinstance(chosen.levels, tuple)
        parts, sectors = landscape(model).parts, sectors_of(model, chosen)
        self._blas = ThreadpoolController().select(user_api="blas")
        with self._blas.limit(limits=1):
            all_wells = wells(model, chosen.absorber or 0.0)
            self._sites = sites = [
                Site(model, all_wells[index], chosen.levels[index], sectors, chosen.symmetry)
                for index in train_order(model)
            ]
            self._observer = Observer(model, sites)
            self._residual = Residual(model, sites)
            spills = [chosen.spill * (1 if site.index else _SYSTEM_SPILL) for site in sites]
            growth = Growth(chosen.rank // sectors, chosen.cutoff, [site.most for site in sites], spills)
            absorbers = {
                position: Absorber(site, chosen.step, chosen.step / natural_step(model))
                for position, site in enumerate(sites)
                if chosen.absorber and site.well.exits
            }
            cores = _product_state(sites, self._observer.start, spills)
            self._train = Train(cores, operators(parts, sites, couplings(model), True), absorbers, self._strengths(0.0))
            self._train.grow(growth.first_ranks(self._train), self._train.levels)
        self._missing = abs(1 - float(np.vdot(cores[0], cores[0]).real))
        self.gauges = _gauges(chosen.cutoff, chosen.spill) + ((ABSORBED, RETURNING) if absorbers else ())
        self.gauges += (*PARTS, ENERGY) + ((TARGET_MISSING,) if model.target else ())
        self._returning = returning(model, sites, [sites[position] for position in absorbers])
        self._stepper = Stepper(model, chosen, self._train, growth, self._observer.drive_means, self._residual)
        self.x = self._observer.x

    @property
    def time(self) -> float:
        """The time that the state has reached."""
        return self._stepper.history.time

    def _strengths(self, time: float) -> Array:
        return np.append(1.0, self.model.drive.strengths(time)) if self.model.drive else np.ones(1)

    def step(self, until: float) -> None:
        """Take one of the equal steps that lead to `until`, and let the bonds and bases grow."""
        if until <= self.time:
            return
        try:
            with self._blas.limit(limits=1):
                self._stepper.step(until)
        except (FloatingPointError, np.linalg.LinAlgError):
            raise BlowUpError(
                f"mps lost the state at t = {self.time:g}: the potential is too large where its bases reach. "
                "Lower mps.step or mps.levels, or check that the potential confines the state."
            ) from None

    def measure(self) -> Sample:
        """Every column and gauge, and ρ_S on `x`."""
        strengths = self._strengths(self.time)
        with self._blas.limit(limits=1):
            values, density = self._observer.measure(self._train)
            if self.model.drive:
                self._train.drive(strengths)
                values["e_drive"] = float(strengths[1:] @ self._observer.drive_means(self._train))
            values["e_total"] = self._train.energy() + float(strengths @ self._stepper.constants) * values["norm"]
        values |= asdict(self._stepper.history) | {
            "start_missing": self._missing,
            "aliasing": max(site.aliasing for site in self._sites),
            RETURNING.name: self._returning.amplitude(self._stepper.history.absorbed, self.time),
        }
        values |= self._residual.measure(self._stepper.leaked, self._train.levels)
        if self.model.target:
            values[TARGET_MISSING.name] = self._observer.target_missing(self._train)
        return Sample(values, density)

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """The cores and the bases that they are in, with the time and the running totals."""
        totals = asdict(self._stepper.history) | {"leaked": self._stepper.leaked}
        return _snapshot.pack(self._train.cores, self._sites) | {
            name: np.array(value) for name, value in totals.items()
        }

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Take over a snapshot made with the same model and settings."""
        with self._blas.limit(limits=1):
            self._train.take(_snapshot.unpack(snapshot, self._sites))
        self._stepper.history = History(*(float(snapshot[field.name]) for field in fields(History)))
        # An older snapshot lacks these, and its run goes on without their gauges.
        self._stepper.leaked = np.array(snapshot.get("leaked", np.zeros(len(PARTS)))).reshape(len(PARTS))


def _product_state(sites: list[Site], amplitudes: list[Tensor], spills: list[float]) -> list[Tensor]:
    """The start, in as few levels as hold it. What they miss is left missing from the norm."""
    cores: list[Tensor] = []
    norm = 1.0
    for site, amplitude, spill in zip(sites, amplitudes, spills, strict=True):
        beyond = np.cumsum((np.abs(amplitude) ** 2).sum(axis=0)[::-1])[::-1]
        levels = min(int(np.sum(beyond > min(0.1 * spill**2, 1e-8 / len(sites)))) + 4 // site.sectors, site.most)
        core = np.zeros((site.sectors, site.sectors, 1, levels, 1), dtype=complex)
        if not (length := float(np.linalg.norm(amplitude[0, :levels]))) > 1e-8:
            raise InputError("mps.levels", f"{levels} levels of coordinate {site.index + 1} miss the start; raise it")
        core[0, 0, 0, :, 0], norm = amplitude[0, :levels] / length, norm * length
        if site.sectors > 1 and cores:
            core[1, 1, 0, 0, 0] = 1.0
        cores.append(core)
    return [norm * cores[0], *cores[1:]]


def _gauges(cutoff: float, spill: float) -> tuple[Gauge, ...]:
    """A bond or basis that is free to grow stays within ten times its threshold. So the limits follow those."""
    tail, top = max((10 * cutoff) ** 2, _TAIL_LIMIT), (10 * max(spill, SPILL)) ** 2
    return (
        Gauge("start_missing", "weight of the start outside the site bases", 1e-6, "raise mps.levels"),
        Gauge("schmidt_tail", "weight of the last Schmidt states of any bond, so far", tail, "raise mps.rank"),
        Gauge("top_levels", "population at the top of any site's basis, so far", top, "raise mps.levels"),
        Gauge("at_edge", "weight at an end of a site's range", top, "raise mps.levels, and leave mps.absorber on"),
        Gauge("aliasing", "relative error of a site's grid in the potential", 1e-5, "raise mps.levels"),
    )


def propagate(
    model: Model, times: ArrayLike, settings: Settings | None = None, *, threads: int | None = None
) -> Result:
    """Every column of `model` at `times`, by a tensor train.

    Args:
        model: What to propagate.
        times: Increasing output times, from 0 or later.
        settings: Those left open are chosen by `resolve`.
        threads: Accepted as by the other methods. One is used.

    Returns:
        The columns, the gauges and ρ_S.

    Raises:
        InputError: If the model is refused, or the state goes where the potential is not finite.
        BlowUpError: If the state is lost.

    Example:
        >>> from qdmodel import pencil
        >>> round(float(abs(propagate(pencil(modes=2), [0, 1]).c[1])), 2)
        0.75
    """
    return record(Propagator(model, settings, threads=threads), times)
