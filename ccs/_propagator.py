"""The coupled-coherent-states propagator."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import ThreadpoolController

from ccs._adams_kernels import integrated
from ccs._amplitudes import AmplitudeEquation, State
from ccs._coupling import Coupling
from ccs._defaults import resolve, unknowns
from ccs._density import reduced_columns
from ccs._frame import Frame
from ccs._integrators import adams, runge_kutta
from ccs._leaks import START_MISSING, TARGET_MISSING, Leaks
from ccs._moments import Moments
from ccs._ordering import Hamiltonian
from ccs._overlap import Overlap
from ccs._renewal import Renewal
from ccs._residual import Residual
from ccs._sampling import sample_centres
from ccs._scales import density_positions
from ccs._settings import Settings
from ccs._start import project, state_overlaps
from ccs._trajectories import Trajectories, about_origin, path_from
from ccs._wave_function import on_grid, plain_sum
from qdmodel import BlowUpError, Gauge, InputError, Model, Sample
from qdmodel._breaks_in_time import across_breaks
from qdmodel.support.arguments import whole
from qdmodel.support.cores import available_cores

# Below this many unknowns per thread, handing work over costs more than it saves.
_UNKNOWNS_PER_THREAD = 300
# In units of the fastest oscillation's 1/ω.
_FIRST_STEP, _SHORTEST_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 1e-3, 1e-11, 1e-7, 1.0
_LOST_SIZE = 1.2
# The most that a step takes of a radian of the drive, or of a pulse's width.
_DRIVE_SHARE = 0.5

_GAUGES = (
    START_MISSING,
    Gauge(
        "residual",
        "Schrödinger residual ‖(i∂t - H)Ψ‖, in units of the system's γ/m",
        0.1,
        "raise ccs.size; `ccsval converge` finds a basis that is large enough",
    ),
)
_SHED = Gauge("shed", "population lost with the states that were shed", 1e-3, "raise ccs.size")
# The new rates have no history, so the Adams formula starts again from its lowest order.
_RESTART_STEP = 1 / 16


@across_breaks
class Propagator:
    """Ψ = Σ_l d_l e^{iS_l} |z_l⟩, with classical centres z_l and variational amplitudes d_l.

    It follows `qdmodel.Propagator`.

    Args:
        model: The Hamiltonian and the initial state.
        settings: What is left out is chosen by `resolve`.
        threads: The most threads to use. By default, all that are available; a small basis uses fewer.

    Raises:
        InputError: CCS does not take this model, or the settings do not fit the model.

    Example:
        >>> from ccs import Settings
        >>> from qdmodel import pencil
        >>> round(Propagator(pencil(), Settings(size=41)).measure().values["e_system"], 4)
        0.2969
    """

    method = "ccs"
    gauges: tuple[Gauge, ...] = _GAUGES

    def __init__(self, model: Model, settings: Settings | None = None, *, threads: int | None = None) -> None:
        self.model = model
        self.settings = chosen = resolve(model, settings)
        assert chosen.gamma and chosen.regularisation and chosen.tolerance
        self._hamiltonian = hamiltonian = Hamiltonian(model, chosen.gamma, bool(chosen.symmetry))
        self.x = density_positions(model)
        count, paired = unknowns(chosen), bool(chosen.symmetry)
        ceiling = available_cores() if threads is None else whole("threads", threads, least=1)
        self._threads = max(1, min(ceiling, count // _UNKNOWNS_PER_THREAD))
        self._blas = ThreadpoolController().select(user_api="blas")
        self._overlap = Overlap(count, paired, chosen.regularisation, self._threads)
        self._trajectories, self._coupling = Trajectories(hamiltonian), Coupling(hamiltonian)
        self._moments, self._residual = Moments(hamiltonian), Residual(self._coupling)
        self._quantum = hamiltonian.frequencies[0]
        self._tolerance = chosen.tolerance * self._quantum
        self._time_unit = 1 / hamiltonian.frequencies.max()
        self._next_step = _FIRST_STEP * self._time_unit
        self._renewal, self._renewals, self._shed = None, 0, 0.0
        if chosen.renewal:
            self._renewal, self.gauges = Renewal(hamiltonian, self._coupling, chosen), (*_GAUGES, _SHED)
        self._leaks = Leaks(hamiltonian, self._residual, self._overlap)
        self.gauges += self._leaks.gauges + ((TARGET_MISSING,) if model.target else ())

        with self._blas.limit(limits=self._threads):
            path = path_from(sample_centres(hamiltonian, chosen))
            try:
                frame = Frame.of(path, paired)
                amplitudes, self._start_missing = project(hamiltonian, model.local_start, frame, self._overlap)
            except BlowUpError as error:
                raise InputError("ccs.regularisation", f"at the start, {error}") from None
            self._state = self._fresh_state(path, amplitudes, 0.0, 0.0)
        # These compile the last kernels, so that no step is charged for it.
        self._trajectories.advance(path, 0.0, 0.0)
        integrated(amplitudes, 0.0, 0.0, self._state.times, self._state.rates)

    def report_at(self, x: NDArray[np.float64]) -> None:
        """Give ρ_S at these positions from now on, as a run that is resumed must."""
        self.x = x

    @property
    def time(self) -> float:
        """The time that the state has reached."""
        return float(self._state.times[-1])

    @property
    def centres(self) -> NDArray[np.complex128]:
        """z = (√γ q + i p/√γ)/√2 now, shaped (state, coordinate), with absolute q and the γ of `settings.gamma`.

        Mirror images are states of their own here.
        """
        return plain_sum(self._hamiltonian, self._state)[0]

    @property
    def amplitudes(self) -> NDArray[np.complex128]:
        """The a of Ψ = Σ a |z⟩ now, one for each of the `centres`.

        |z⟩ = exp(z a† - z* a)|0⟩, so each coordinate has ⟨x|z⟩ = (γ/π)^¼ exp(-γ (x - q)²/2 + ip (x - q/2)).
        """
        return plain_sum(self._hamiltonian, self._state)[1]

    def wave_function(self, *axes: ArrayLike) -> NDArray[np.complex128]:
        """Ψ now, on the product of some positions.

        Args:
            axes: The absolute positions of each coordinate, for up to three coordinates.

        Returns:
            The complex values, with one axis for each coordinate.

        Raises:
            InputError: The model has more than three coordinates, or the positions do not fit it.

        Example:
            >>> from ccs import Settings
            >>> from qdmodel import pencil
            >>> abs(Propagator(pencil(gamma=1), Settings(size=41)).wave_function([0, 1])).round(3).tolist()
            [0.751, 0.456]
        """
        return on_grid(self._hamiltonian, self._state, axes)

    def step(self, until: float) -> None:
        """Take one step towards `until`, or try one and shorten the next if its error is too large."""
        due = (self._renewals + 1) * (self.settings.renewal or math.inf)
        # An output time that differs from the renewal's by rounding stands in for it.
        renews = self.time >= due * (1 - 1e-12)
        if not renews and until > due * (1 + 1e-12):
            until = due
        longest = self.settings.step or self._next_step
        if self.model.drive:
            # The share falls with a fixed step, so that a finer run resolves a short pulse better too.
            share = min(_DRIVE_SHARE, (self.settings.step or math.inf) / self._time_unit)
            longest = max(share * self.model.drive.longest_step(self.time, longest / share), 4 * math.ulp(self.time))
        remaining = math.ceil((until - self.time) / longest - 1e-9)
        end = until if remaining <= 1 else self.time + (until - self.time) / remaining
        if end <= self.time:
            return
        with self._blas.limit(limits=self._threads), np.errstate(over="ignore", invalid="ignore"):
            try:
                if renews:
                    self._renew()
                elif self.settings.step:
                    self._fixed_step(end)
                elif self.model.drive and self.model.drive.is_breaking(self.time):
                    # The rates before a jump say nothing of those after it, so Adams starts afresh.
                    self._fixed_step(end)
                    self._next_step = _FIRST_STEP * self._time_unit
                else:
                    self._adaptive_step(end)
            except BlowUpError as error:
                message = f"ccs blew up after t = {self.model.time_text(self.time)}: {error}"
                raise BlowUpError(message, setting=error.setting) from None

    def _fixed_step(self, end: float) -> None:
        state, size = runge_kutta(self._state, end, self._trajectories, self._equation_at)
        if not size < _LOST_SIZE:
            raise BlowUpError(
                f"the norm jumped to {size**2:.3g}, because the step is too long for this basis. "
                "Remove ccs.step to let it adapt, or make it smaller.",
                setting="ccs.step",
            )
        self._accept(state)

    def _accept(self, state: State) -> None:
        self._leaks.add(self.time, state)
        self._state = state

    def _adaptive_step(self, end: float) -> None:
        step, order = end - self.time, len(self._state.times)
        state, error = adams(self._state, end, self._trajectories, self._equation_at, self._quantum)
        # The floor is rounding, which no shorter step can reduce.
        excess = error / (self._tolerance * step + 1e-13) if math.isfinite(error) else math.inf
        factor = min(1.5, max(0.3, 0.9 * (excess + 1e-9) ** (-1 / (order + 1))))
        # A step that was cut short to meet an output time says nothing against the longer one.
        cut_short = excess < 1 and step < 0.4 * self._next_step
        if not cut_short:
            self._next_step = min(step * factor, _LONGEST_STEP * self._time_unit)
        if excess <= 2:
            self._accept(state)
        elif self._next_step < self._shortest_step():
            raise BlowUpError(
                "the step has shrunk to nothing. Raise ccs.regularisation or ccs.tolerance, "
                "or check that the potential confines the state.",
                setting="ccs.regularisation",
            )

    def _shortest_step(self) -> float:
        """The first steps have a low order, and those in a pulse have its time scale, so both may be shorter."""
        drive = self.model.drive
        unit = drive.longest_step(self.time, self._time_unit) if drive else self._time_unit
        return float(np.clip(self.time / 100, _SHORTEST_FIRST_STEP * unit, _SHORTEST_STEP * unit))

    def _renew(self) -> None:
        assert self._renewal
        path, amplitudes, lost = self._renewal.renewed(self._state, self._renewals)
        self._state = self._fresh_state(path, amplitudes, self.time, self._state.work)
        self._renewals, self._shed = self._renewals + 1, self._shed + lost
        self._next_step *= _RESTART_STEP

    def _fresh_state(
        self, path: NDArray[np.float64], amplitudes: NDArray[np.complex128], time: float, work: float
    ) -> State:
        """A state without past rates."""
        equation = self._equation_at(path, time)
        powers = np.array([equation.power(amplitudes)] if self.model.drive else [])
        return State(path, amplitudes, np.array([time]), equation.rates(amplitudes)[None], work, powers)

    def _equation_at(self, path: NDArray[np.float64], time: float) -> AmplitudeEquation:
        return AmplitudeEquation(path, time, self._coupling, self._moments, self._overlap)

    def measure(self) -> Sample:
        """Every column and gauge, and ρ_S."""
        state, overlap = self._state, self._overlap
        frame = Frame.of(state.path, overlap.paired)
        gauges = self._leaks.measure()
        with self._blas.limit(limits=1):
            if target := self.model.local_target:
                gauges[TARGET_MISSING.name] = project(self._hamiltonian, target, frame, overlap)[1]
            overlap.build(frame.offsets)
            values = self._moments.measure(frame, self.time, state.amplitudes, overlap)
            residual = self._residual.measure(frame, self.time, state.amplitudes, state.rates[-1], overlap)
            reduced, density = reduced_columns(self._hamiltonian, frame, state.amplitudes, overlap, self.x)
        for name, bra in (("c", self.model.local_start), ("cross", self.model.local_target)):
            if bra:
                value = np.sum(state_overlaps(self._hamiltonian, bra, frame, overlap.paired) * state.amplitudes)
                values |= {f"{name}_re": float(value.real), f"{name}_im": float(value.imag)}
        if self.model.drive:
            values["work"] = float(state.work)
        gauges |= {START_MISSING.name: self._start_missing, "residual": residual / self._quantum}
        if self._renewal:
            gauges[_SHED.name] = self._shed
        return Sample({**values, **reduced, **gauges}, density)

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """The whole state as plain arrays."""
        arrays = {name: np.asarray(getattr(self._state, name)) for name in self._saved_fields()}
        arrays["next_step"] = np.array(self._next_step)
        arrays |= self._leaks.snapshot()
        if self._renewal:
            arrays |= {"renewals": np.array(self._renewals), "shed": np.array(self._shed)}
        # A `path` is about 0, so one about another origin has a name of its own.
        arrays["offset_path" if any(self.model.origin) else "path"] = arrays.pop("path")
        return arrays

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Take over a snapshot made with the same model and settings."""
        path = (
            snapshot["offset_path"] if "offset_path" in snapshot else about_origin(self._hamiltonian, snapshot["path"])
        )
        arrays: list[Any] = [np.array({**snapshot, "path": path}[name], order="C") for name in self._saved_fields()]
        self._state = State(*arrays)
        self._next_step = float(snapshot["next_step"])
        self._leaks.restore(snapshot)
        if self._renewal:
            self._renewals, self._shed = int(snapshot["renewals"]), float(snapshot["shed"])

    def _saved_fields(self) -> tuple[str, ...]:
        return State._fields if self.model.drive else State._fields[:-2]
