"""The propagation methods by name, behind one description."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from qdmodel import InputError, Model, Propagator

_PACKAGES = {"ccs": "ccs", "splitop": "splitop", "fock": "validation.references.fock"}
METHOD_NAMES = tuple(_PACKAGES)


@dataclass(frozen=True)
class Method:
    """How to set up a propagator. Pass one wherever a method's name is taken, to drive a propagator of your own.

    `settings` is a frozen dataclass whose fields all have defaults. `propagator(model, settings, threads=...)`
    starts at t = 0. `resolve` fills in what is chosen from the model, and `memory` gives the peak bytes of a run
    with resolved settings; neither allocates anything large.
    """

    name: str
    settings: type[Any]
    propagator: Callable[..., Propagator]
    resolve: Callable[[Model, Any], Any] = lambda model, settings: settings
    memory: Callable[[Model, Any], int] = lambda model, settings: 0


def get_method(method: str | Method) -> Method:
    """The method of that name."""
    if isinstance(method, Method):
        return method
    if method not in _PACKAGES:
        raise InputError("method", f"unknown method {method!r}; choose one of {', '.join(METHOD_NAMES)}")
    package = import_module(_PACKAGES[method])
    return Method(method, package.Settings, package.Propagator, package.resolve, package.memory_needed)
