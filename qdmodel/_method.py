"""Everything that the suite knows of a method. Each solver fills this in beside its own code."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from qdmodel._features import UNDECLARED, Feature
from qdmodel._ladder import Curve, Ladder
from qdmodel._model import Model
from qdmodel._propagator import Propagator
from qdmodel._result import Result


@dataclass(frozen=True)
class Referee:
    """How a method computes a reference: by runs in which every setting is refined together.

    Args:
        rung: Gives the settings n runs finer than resolved ones, or coarser for n < 0. Each rung should at least
            halve the error.
        seconds: A rough forecast for one unit of time with resolved settings. The cheapest referee goes first.
        lowest_rung: The rung to start from, given the model and its resolved default settings.
        hidden: The error, at each time, that comparing one run with the next can miss.
        step: The longest time step of resolved settings, if the method has one.
        last_resort: Whether, for a model, to try it last. Unless a bound is due, it is then skipped once another
            referee has an error for every time.
        rung_in: Stands in for `rung` where that depends on the model, as at a wall. It takes the model first.

    Example:
        >>> from qdmodel import pencil
        >>> from validation.references import fock
        >>> usual = fock.resolve(pencil(modes=1))
        >>> fock.METHOD.referee.rung(usual, 1).levels > usual.levels
        True
    """

    rung: Callable[[Any, int], Any]
    seconds: Callable[[Model, Any], float]
    lowest_rung: Callable[[Model, Any], int] = lambda model, settings: -2
    hidden: Callable[[Result], Curve | float] = lambda result: 0.0
    step: Callable[[Any], float | None] = lambda settings: None
    last_resort: Callable[[Model], bool] = lambda model: False
    rung_in: Callable[[Model, Any, int], Any] | None = None


@dataclass(frozen=True)
class Method:
    """A propagation method. Pass one wherever a method's name is taken, to drive a propagator of your own.

    Args:
        name: As in `--method`, in a case's table of settings, and in `Result.method`.
        settings: A frozen dataclass whose fields all have defaults.
        propagator: `propagator(model, settings, threads=...)` starts at t = 0.
        resolve: Fills in what is chosen from the model, or raises `InputError` for a model that it does not take.
        memory: The peak bytes of a run with resolved settings. Like `resolve`, it allocates nothing large.
        title: Its name and size in a legend, with settings in braces, as in "CCS, M = {size}".
        size_keys: The settings that decide its memory.
        small_state: Whether a checkpoint is negligible beside that memory.
        too_slow: Why `compare` should not run it unasked with these settings, or None.
        tolerance: The error that its default settings keep to, up to a given time.
        unitary: Whether it conserves the norm to rounding.
        drift_remedy: What to do if its energy drifts.
        ladder: How `converge` refines it.
        referee: How it computes a reference, if it can.
        released_values: For each setting added since a release, the value that files without it were run with.
        look: Its `color`, `linestyle` and `marker` in figures.
        features: Each `qdmodel.Feature` that it takes. A model with any other is refused before it is run. By
            default a drive, a target and any potential.

    Example:
        >>> import splitop
        >>> Method("mine", splitop.Settings, splitop.Propagator, ladder=splitop.METHOD.ladder).name
        'mine'
    """

    name: str
    settings: type[Any]
    propagator: Callable[..., Propagator]
    resolve: Callable[[Model, Any], Any] = lambda model, settings: settings
    memory: Callable[[Model, Any], int] = lambda model, settings: 0
    _: KW_ONLY
    title: str = ""
    size_keys: tuple[str, ...] = ()
    small_state: bool = False
    too_slow: Callable[[Model, Any], str | None] = lambda model, settings: None
    tolerance: Callable[[float], float] = lambda end: 3e-3
    unitary: bool = False
    drift_remedy: str = ""
    ladder: type[Ladder] | None = None
    referee: Referee | None = None
    released_values: Mapping[str, Any] = field(default_factory=dict, hash=False)
    look: Mapping[str, Any] = field(default_factory=dict, hash=False)
    features: frozenset[Feature] = UNDECLARED

    def resolved(self, model: Model, settings: Any) -> Any:
        """`resolve`, for a model whose features the method has declared."""
        model.require(self.features, self.name)
        return self.resolve(model, settings)
