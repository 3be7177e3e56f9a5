"""The columns and times that a verdict covers."""

from collections.abc import Mapping
from dataclasses import dataclass

from qdmodel import Model, Result
from validation._checks import Reference, differences, error_columns
from validation._checks._absorption import is_whole
from validation._checks._columns import column_list
from validation._checks._conservation import has_balance


@dataclass(frozen=True)
class Coverage:
    """These `results` were judged in these `columns`, at their output times from `start` to `end`."""

    results: tuple[str, ...]
    columns: tuple[str, ...]
    start: float
    end: float
    text: str

    def to_dict(self) -> dict[str, object]:
        """All but the text."""
        return {"results": self.results, "columns": self.columns, "start": self.start, "end": self.end}

    def __str__(self) -> str:
        return self.text


def coverage(
    results: Mapping[str, Result], reference: Reference | None, only: tuple[str, ...] | None, *, estimated: bool
) -> tuple[Coverage, ...]:
    """A result is covered as far as the partner with which it shares most. Alone, it is its own partner."""
    groups: dict[tuple[tuple[str, ...], float, float], list[str]] = {}
    for label, result in results.items():
        others = [reference.result] if reference else [results[other] for other in results if other != label]
        is_balanced = is_whole(result).all() and has_balance(result)
        laws = (column for column in result.model.definitions.values() if column.conserved)
        conserved = tuple(column.name for column in laws if is_balanced or not column.is_energy)
        chosen = only if others else (only or error_columns(result.model)) if estimated else conserved
        shared = [differences(result, other, chosen) for other in others or [result]]
        gaps = max(shared, key=lambda gaps: len(gaps["t"]) * (len(gaps) - 1))
        if len(times := gaps.pop("t")) and gaps:
            groups.setdefault((tuple(gaps), float(times.min()), float(times.max())), []).append(label)
    return tuple(_covering(results[labels[0]].model, labels, *extent) for extent, labels in groups.items())


def _covering(model: Model, labels: list[str], columns: tuple[str, ...], start: float, end: float) -> Coverage:
    text = f"{column_list(model, columns)} from t = {model.time_text(start)} to {model.time_text(end)}"
    return Coverage(tuple(labels), columns, start, end, text)
