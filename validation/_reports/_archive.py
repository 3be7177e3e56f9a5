"""report.json and the result files beside it: all that is needed to draw a report again."""

import hashlib
import json
import math
import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from qdmodel import InputError, Result
from validation._checks import Check, Kind, Reference
from validation._files import atomic_write, read_case, read_result, to_json, write_result
from validation._judging import Attempt, Study, Table
from validation._judging._study import result_labels
from validation._reports._content import Picture, Report, Section
from validation._reports._standing import standings
from validation._reports._wording import verdict

FORMAT = "ccs-validation report"
FORMAT_VERSION = 1


def save_report(report: Report, directory: Path) -> None:
    """Write each result under `results`, and then report.json, which names them."""
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "title": report.title,
        "passed": report.passed,
        "undecided": report.undecided,
        "verdict": verdict(report),
        "headline": report.headline,
        "command": report.command,
        "environment": report.environment,
        "checks": flat_checks(report.studies),
        "sections": [asdict(section) for section in report.sections],
        "studies": [_saved_study(study, number, directory) for number, study in enumerate(report.studies, 1)],
    }
    atomic_write(directory / "report.json", to_json(content, indent=1) + "\n")


def flat_checks(studies: Sequence[Study]) -> list[dict[str, Any]]:
    """Every check in one list. Where there are several studies, each name opens with its study's."""
    return [
        check.to_dict() | {"name": f"{study.name}: {check.name}" if len(studies) > 1 else check.name}
        for study in studies
        for check in study.checks
    ]


def load_report(directory: Path) -> Report:
    """The report saved in `directory`. A result file that has changed since it was judged is refused."""
    path = directory / "report.json"
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != FORMAT:
            raise ValueError(f"its format is {content['format']!r}")
        if content["format_version"] > FORMAT_VERSION:
            problem = f"has format version {content['format_version']}, newer than our {FORMAT_VERSION}"
            raise InputError(str(path), f"{problem}; upgrade ccs-validation")
        return Report(
            title=str(content["title"]),
            command=str(content["command"]),
            studies=tuple(_loaded_study(study, directory) for study in content["studies"]),
            environment=dict(content["environment"]),
            headline=str(content["headline"]),
            sections=tuple(_loaded_section(section, directory) for section in content["sections"]),
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        problem = f"is damaged, or is not our report ({error!r}); name the result files instead of their folder"
        raise InputError(str(path), problem) from None


def _saved_study(study: Study, number: int, directory: Path) -> dict[str, Any]:
    def saved(label: str, result: Result) -> dict[str, Any]:
        file = f"results/{number:02}-{_slug(study.name)}-{_slug(label)}.nc"
        write_result(directory / file, result, study.case)
        return {"file": file, "sha256": _digest(directory / file), "method": result.method, "settings": result.settings}

    results = [
        saved(f"{place}-{one.result.method}", one.result)
        | {"trusted_until": one.trusted_until if one.verified else None, "error": one.error}
        | {"seconds": one.result.seconds, "memory": one.memory}
        for place, one in enumerate(standings(study), 1)
    ]
    reference = study.reference and saved("reference", study.reference.result) | {
        "name": study.reference.name,
        "error_estimate": study.reference.error_estimate,
        "errors": study.reference.errors,
    }
    return study.to_dict() | {
        "tolerance": study.tolerance,
        "only": study.only,
        "results": results,
        "reference": reference,
        "error_estimates": study.error_estimates,
        "attempts": [asdict(attempt) for attempt in study.attempts],
        "tables": [asdict(table) for table in study.tables],
    }


def _loaded_study(saved: dict[str, Any], directory: Path) -> Study:
    paths = [_unchanged(entry, directory) for entry in saved["results"]]
    reference, estimates = saved["reference"], saved["error_estimates"]
    if reference is not None:
        result = read_result(_unchanged(reference, directory))
        errors = {key: np.array(list(map(_bound, curve))) for key, curve in reference.get("errors", {}).items()}
        error = _bound(reference["error_estimate"])
        reference = Reference(result, str(reference["name"]), error, errors, saved.get("guarantee") or "estimate")
    results = tuple(map(read_result, paths))
    return Study(
        name=str(saved["name"]),
        results=results,
        only=saved.get("only") and tuple(saved["only"]),
        guarantee=saved.get("guarantee"),
        checks=tuple(_loaded_check(check, result_labels(results)) for check in saved["checks"]),
        reference=reference,
        case=read_case(paths[0]) if paths else None,
        notes=tuple(saved["notes"]),
        tolerance=saved["tolerance"],
        error_estimates=None if estimates is None else tuple(map(_number, estimates)),
        attempts=tuple(Attempt(**attempt) for attempt in saved["attempts"]),
        tables=tuple(map(_loaded_table, saved["tables"])),
    )


def _loaded_check(saved: dict[str, Any], labels: Sequence[str]) -> Check:
    name, onset = str(saved["name"]), None if saved["first_failure"] is None else float(saved["first_failure"])
    typed = saved if "kind" in saved else _released_fields(name, labels)
    data = {key: typed[key] for key in ("subject", "against", "column", "undecided")}
    data["kind"] = Kind(typed["kind"])
    value = (_bound if data["undecided"] else _number)(saved["value"])
    return Check(name, value, _number(saved["limit"]), str(saved["detail"]), onset, **data)


def _released_fields(name: str, labels: Sequence[str]) -> dict[str, Any]:
    """The first reports kept these in a check's name alone."""
    who, _, what = name.rpartition(": ")
    subject, _, against = who.partition(" vs ")
    conserved = None if against else {"norm": "norm", "energy drift": "e_total"}.get(what)
    kind = Kind.CONSERVATION if conserved else Kind.AGREEMENT if against or not who else Kind.OTHER
    concerned = {"subject": subject if subject in labels else None, "against": against or None}
    return {"kind": kind, **concerned, "column": conserved or what, "undecided": False}


def _loaded_table(saved: dict[str, Any]) -> Table:
    rows = tuple(tuple(cell if isinstance(cell, str) else _number(cell) for cell in row) for row in saved["rows"])
    return Table(saved["title"], tuple(saved["header"]), rows)


def _loaded_section(saved: dict[str, Any], directory: Path) -> Section:
    pictures = tuple(Picture(**picture) for picture in saved["pictures"])
    for picture in pictures:
        _inside(directory, picture.file)
    tables = tuple(map(_loaded_table, saved["tables"]))
    return Section(saved["title"], saved["text"], tables, pictures, saved["command"])


def _number(saved: float | None) -> float:
    return math.nan if saved is None else float(saved)


def _bound(saved: float | None) -> float:
    return math.inf if saved is None else float(saved)


def _inside(directory: Path, file: str) -> Path:
    """A report from elsewhere must not get other files of this machine embedded in a page."""
    path = directory / file
    plain = not Path(file).is_absolute() and ".." not in Path(file).parts
    if not (plain and path.resolve().is_relative_to(directory.resolve()) and path.is_file()):
        raise InputError(str(path), "is not in the report's folder; restore it, or repeat the report's command")
    return path


def _unchanged(entry: dict[str, Any], directory: Path) -> Path:
    path = _inside(directory, entry["file"])
    if _digest(path) != entry["sha256"]:
        raise InputError(str(path), "has changed since it was checked; name the result files to have them judged anew")
    return path


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "-", text)[:40].strip("-") or "case"
