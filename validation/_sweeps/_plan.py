"""The runs that a sweep consists of, all checked before any starts."""

import hashlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from qdmodel import InputError, Method
from qdmodel.support.arguments import items
from validation._cases import Case
from validation._files import read_case, read_result, to_json
from validation._methods import METHOD_NAMES
from validation._runner import require_memory
from validation._text import shortened

MAX_RUNS = 10_000
CHECKPOINTS = "checkpoints"


@dataclass(frozen=True)
class Job:
    """One run: the `values` of the varied keys, the case they make, and its resolved settings."""

    values: Mapping[str, Any]
    case: Case
    settings: Any
    file: str

    @property
    def checkpoint(self) -> str:
        """Its file while it is unfinished. That is in a folder of its own, where nothing takes it for a result."""
        return f"{CHECKPOINTS}/{self.file}"


def plan(case: Case, method: Method, vary: Mapping[str, Sequence[Any]], folder: Path | None = None) -> list[Job]:
    """Every combination of the values, the last key changing fastest."""
    choices = {key: items(key, values, per="run") for key, values in vary.items()}
    if not choices:
        raise InputError("--vary", "missing; give a key and its values, as in ccs.size=100,200")
    for key, listed in choices.items():
        if not listed:
            raise InputError(key, "expected at least one value")
        if key.partition(".")[0] in set(METHOD_NAMES) - {method.name}:
            raise InputError(key, f"changes nothing in a run by {method.name}; vary another key, or change --method")
    if (count := math.prod(map(len, choices.values()))) > MAX_RUNS:
        raise InputError("--vary", f"makes {count:,} runs, past the limit of {MAX_RUNS:,}; split the sweep")
    jobs = []
    for combination in itertools.product(*choices.values()):
        changes = dict(zip(choices, combination, strict=True))
        with _blamed(changes):
            varied = case.overridden(changes)
            given = varied.settings(method)
            file = _file_name(varied, method, given)
            values = {key: _with_inf_as_text(value) for key, value in changes.items()}
            jobs.append(Job(values, varied, method.resolved(varied.model, given), file))
    return _with_older_names(jobs, method, folder) if folder else jobs


def _with_inf_as_text(value: Any) -> Any:
    """JSON has no infinity, and `walls` also take "inf"."""
    if isinstance(value, Mapping):
        return {key: _with_inf_as_text(entry) for key, entry in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_with_inf_as_text, value))
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def largest_need(jobs: Sequence[Job], method: Method, available: int) -> int:
    """The bytes that the largest job needs. A job that needs more than is `available` is refused."""
    needs = [0]
    for job in jobs:
        with _blamed(job.values):
            case = job.case
            rows = len(case.times)
            needs.append(require_memory(method, case.model, job.settings, rows, saving=True, available=available))
    return max(needs)


def described(values: Mapping[str, Any]) -> str:
    """As in "model.a = 2, ccs.size = 100"."""
    return ", ".join(f"{key} = {shortened(typed(value))}" for key, value in values.items())


def typed(value: Any) -> str:
    """A value as `--vary` takes it."""
    return "none" if value is None else to_json(value)


@contextmanager
def _blamed(values: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.key, f"{error.problem} (in the run with {described(values)})") from None


def _file_name(case: Case, method: Method, given: Any) -> str:
    """Named after all that decides the numbers, so that a changed case never passes for a finished one."""
    # A setting that is newer than a release counts only when given, so that older sweeps keep their names.
    newer = {key for key in method.released_values if getattr(given, key) == getattr(method.settings(), key)}
    settings = {key: value for key, value in asdict(given).items() if key not in newer}
    model = {key: value for key, value in case.model.to_dict().items() if key != "units"}
    identity = to_json([model, case.end, case.every, method.name, settings])
    return f"run-{hashlib.sha256(identity.encode()).hexdigest()[:16]}.nc"


def _with_older_names(jobs: list[Job], method: Method, folder: Path) -> list[Job]:
    """An earlier release may have rounded a polynomial otherwise, and so given its run another name."""
    strays = sorted({path.name for path in folder.glob("run-*.nc")} - {job.file for job in jobs})
    missing = [place for place, job in enumerate(jobs) if not (folder / job.file).exists()]
    for name in strays if missing else ():
        try:
            case, result = read_case(folder / name), read_result(folder / name)
        except InputError:
            continue
        for place in missing:
            job = jobs[place]
            same_run = case == job.case and result.method == method.name
            if same_run and result.model == job.case.model:
                jobs[place] = replace(job, file=name)
    return jobs
