"""Verdicts and numbers in plain words."""

import math
from collections.abc import Sequence

from validation._checks import Check
from validation._checks._columns import column_list, judged_columns
from validation._judging import Study, Table, tally_text
from validation._reports._content import Report
from validation._reports._standing import Standing, standings

_REASONS_PER_STUDY = 3


def figure_text(value: float | None) -> str:
    """A value to two or three digits."""
    if value is None:
        return "–"
    if not math.isfinite(value):
        return "not a number" if math.isnan(value) else "infinite"
    if value == 0 or 0.01 <= abs(value) < 1e3:
        return f"{value:.3g}"
    mantissa, _, exponent = f"{value:.1e}".partition("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"


def verdict(report: Report) -> str:
    """The report's outcome, in a sentence or two."""
    if len(report.studies) == 1:
        return f"{report.studies[0].verdict} {meaning(report.studies[0])}".strip()
    if not report.studies:
        return "Nothing was checked."
    total, cases = sum(len(study.checks) for study in report.studies), len(report.studies)
    if report.passed:
        unverified = sum(not all(one.verified for one in standings(study)) for study in report.studies)
        caveat = f" In {unverified} of them only conservation was checked, which is no proof of convergence."
        covered = covered_text(report.studies)
        return f"All {total} checks passed, in {cases} cases.{caveat if unverified else ''} {covered}".rstrip()
    tally = tally_text([check for study in report.studies for check in study.checks])
    return f"{tally}, in {sum(not study.passed for study in report.studies)} of {cases} cases."


def covered_text(studies: Sequence[Study]) -> str:
    """What several studies covered, at the least and at the most."""
    groups = [one for study in studies for one in study.covered]
    if sum(bool(study.covered) for study in studies) < 2:
        return "".join(study.covered_text for study in studies)
    shared = [name for name in groups[0].columns if all(name in one.columns for one in groups)]
    model = next(study for study in studies if study.covered).results[0].model
    everywhere = (
        f"{column_list(model, shared)} in every result, and more columns case by case"
        if shared
        else "each case's columns"
    )
    ends = {study.time_text(one.end) for study in studies for one in study.covered}
    span = f"t = {ends.pop()}" if len(ends) == 1 else "the time that each case states"
    return f"Covered: {everywhere}, up to {span}."


def extent_text(study: Study) -> str:
    """The columns and span of a study in a few words, for a table."""
    whole = judged_columns(study.results[0].model) if study.results else ()
    parts = [
        ("all columns" if set(whole) <= set(one.columns) else column_list(study.results[0].model, one.columns))
        + f", t = {study.time_text(one.start)} to {study.time_text(one.end)}"
        + (f" ({', '.join(one.results)})" if len(study.covered) > 1 else "")
        for one in study.covered
    ]
    return "; ".join(parts) or "–"


def meaning(study: Study) -> str:
    """What a study's outcome says about its results."""
    found = standings(study)
    if not found or not study.checks:
        return ""
    if not study.passed:
        return " ".join(
            f"{'Nothing is known of' if one.obstacle.undecided else 'Do not rely on'} {one.label}"
            + (f" after t = {study.time_text(one.trusted_until)}." if one.trusted_until else ".")
            for one in found
            if one.obstacle is not None
        )
    names, end = _listed([one.label for one in found]), min(one.trusted_until or 0.0 for one in found)
    if study.reference is not None:
        agree = "agree" if len(found) > 1 else "agrees"
        return f"Within the limits, {names} {agree} with the reference ({study.reference.name})."
    if len(found) > 1:
        return f"Within the limits, {names} agree with each other."
    if found[0].verified:
        return f"By its own error estimate, {names} is converged up to t = {study.time_text(end)}."
    return f"Only the conservation laws of {names} were checked, which is no proof of convergence."


def reasons(study: Study) -> list[str]:
    """Why a study failed, earliest failure first."""
    if not study.checks:
        return ["Nothing was checked."]
    failures = sorted(study.failures, key=lambda check: (check.undecided, check.first_failure or 0.0))
    more = len(failures) - _REASONS_PER_STUDY
    shown = [failure_text(study, check) for check in failures[:_REASONS_PER_STUDY]]
    return shown + ([f"{more} more did not pass; see the table of checks."] if more > 0 else [])


def failure_text(study: Study, check: Check) -> str:
    """One failed check: by how much, from when, and what to do."""
    since = "" if check.first_failure is None else f" from t = {study.time_text(check.first_failure)}"
    amount = f", reaching {figure_text(check.value)} against a limit of {figure_text(check.limit)}"
    if math.isnan(check.value):
        amount = ": a value is not a number"
    elif math.isinf(check.value):
        amount = ""
    detail = f" {check.detail.rstrip('.')}." if check.detail else ""
    return f"“{check.name}” {_outcome(check)}{since}{amount if check.limit else ''}.{detail}"


def last_time(study: Study) -> float:
    """The end of the study's time axis."""
    ends = [time for result in study.results for time in result.times[-1:] if 0 < time < math.inf]
    return float(max(ends, default=1.0))


def standing_text(standing: Standing) -> str:
    """Until when a result holds, and what ends it."""
    until = standing.trusted_until
    shown = standing.result.model.time_text(until or 0.0)
    if standing.obstacle is not None:
        span = f"Holds to t = {shown}, then" if until else "Holds at no time:"
        mark = "?" if standing.obstacle.undecided else "✗"
        return f"{mark} {span} “{standing.obstacle.name}” {_outcome(standing.obstacle)}"
    if until is None:
        return "Not checked"
    return f"✓ Holds to the end, t = {shown}" if standing.verified else f"Conserves to t = {shown}; error unknown"


def cost_text(standing: Standing) -> str:
    """A result's error, time and memory, as far as they are known."""
    parts = [
        standing.error is not None and f"error {figure_text(standing.error)}",
        standing.result.seconds and f"{figure_text(standing.result.seconds)} s",
        standing.memory and f"{figure_text(standing.memory / 1e6)} MB",
    ]
    return " · ".join(str(part) for part in parts if part)


def attempts_table(study: Study) -> Table:
    """The runs that a study of convergence made."""
    rows = tuple((one.label, figure_text(one.seconds), figure_text(one.error)) for one in study.attempts)
    return Table("Runs tried", ("Run", "Seconds", "Estimated error"), rows)


def _outcome(check: Check) -> str:
    return "is undecided" if check.undecided else "fails"


def _listed(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
