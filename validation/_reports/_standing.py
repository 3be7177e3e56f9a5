"""How each result of a study stands: until when it holds, its error, and what it cost."""

from dataclasses import dataclass

import numpy as np

from qdmodel import InputError, Result
from validation._checks import Check, Kind, error_curve, onset, trusted_until
from validation._judging import Study
from validation._methods import METHOD_NAMES, get_method


@dataclass(frozen=True)
class Standing:
    """`trusted_until` is the last time before a check of this result fails, or None if no time can be vouched for.

    `obstacle` is the check that fails first. `error` is the largest error, measured or estimated, if there is one.
    `verified` says that something other than conservation laws spoke for the result.
    """

    label: str
    result: Result
    trusted_until: float | None
    obstacle: Check | None
    error: float | None
    memory: int | None
    verified: bool


def baseline(study: Study) -> tuple[str, Result] | None:
    """What differences are drawn against: the reference, or else the last of several results."""
    if study.reference is not None:
        return "reference", study.reference.result
    return (study.labels[-1], study.results[-1]) if len(study.results) > 1 else None


def standings(study: Study) -> list[Standing]:
    """One for each result."""
    return [_standing(study, label, result) for label, result in zip(study.labels, study.results, strict=True)]


def limit_on(study: Study, label: str, kind: Kind, column: str) -> float | None:
    """The limit that the study's checks put on one column of one result."""
    checks = [check for check in _checks_of(study, label) if (check.kind, check.column) == (kind, column)]
    return checks[0].limit if checks else None


def _standing(study: Study, label: str, result: Result) -> Standing:
    checks = _checks_of(study, label)
    obstacle = min((check for check in checks if not check.passed), key=onset, default=None)
    error, against = None, baseline(study)
    if against is not None and against[1] is not result:
        errors = error_curve(result, against[1], study.only)
        error = float(errors.max()) if len(errors) else None
    elif study.error_estimates:
        error = float(np.max(study.error_estimates))
    verified = against is not None or bool(study.error_estimates)
    return Standing(label, result, trusted_until(result.times, checks), obstacle, error, memory_of(result), verified)


def _checks_of(study: Study, label: str) -> list[Check]:
    """The checks that concern this result, and those that concern all."""
    return [check for check in study.checks if check.subject is None or label in (check.subject, check.against)]


def memory_of(result: Result) -> int | None:
    """The peak bytes that one of our methods works out from a result's settings."""
    if result.method not in METHOD_NAMES or not result.settings:
        return None
    method = get_method(result.method)
    try:
        return method.memory(result.model, method.resolved(result.model, method.settings(**result.settings)))
    except (InputError, TypeError):
        # Another program's result may bear the name of one of our methods, with settings of its own.
        return None
