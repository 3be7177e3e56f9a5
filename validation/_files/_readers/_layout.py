"""Where a table starts in a text, what its columns are called, and what separates them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from qdmodel import InputError, Model
from validation._files._readers._cells import SEPARATORS, SPACES, is_comment, is_value, split
from validation._files._readers._curves import MAX_COLUMNS, require_size
from validation._files._readers._names import column_name, has_time
from validation._text import listed

MAX_TITLE_LINES = 1_000
_MAX_TITLE_LENGTH = 300_000
_SAMPLE = 20
# The Leeds codes end their header with Pops(1...n), for as many columns as there are states.
_SEVERAL = re.compile(r"\(1\.{2,3}n\)$")

Line = tuple[int, str]


@dataclass(frozen=True)
class Layout:
    """The rows are the lines from index `start` on. `header` is the line that gave the labels, if one did."""

    labels: list[str]
    start: int
    separator: str
    header: str | None


def find_layout(lines: Sequence[Line], given: Sequence[str] | None, model: Model, source: str) -> Layout:
    """The layout of these numbered lines, none of them blank. `given` names the columns in place of a header."""
    top = _leading(lines, MAX_TITLE_LINES)
    labels, start = _header(top, model, source) if given is None else (list(given), _first_row(top, len(given), source))
    rows = _leading([line for line in lines[start:] if not is_comment(line[1])], _SAMPLE)
    if not rows:
        raise InputError(source, "has nothing to compare: there are no rows below its header")
    if _SEVERAL.search(labels[-1]):
        labels += ["_"] * (len(split(rows[0][1], SPACES)) - len(labels))
    require_size(source, 1, len(labels))

    def fit(separator: str) -> tuple[int, int]:
        cells = [split(text, separator, len(labels)) for _, text in rows]
        values = [sum(map(is_value, row)) for row in cells]
        fitting = sum(n for n, row in zip(values, cells, strict=True) if len(row) == len(labels))
        return fitting, sum(values)

    separator = max(SEPARATORS, key=fit)
    if not fit(separator)[0]:
        number, text = rows[0]
        count, origin = len(split(text, separator)), "its header" if given is None else "--columns"
        commas = " Decimal commas need semicolons, tabs or spaces between columns." * (
            separator == "," and count > len(labels)
        )
        raise InputError(
            source,
            f"line {number} has {count} cell(s) and no row of numbers fits the {len(labels)} names in {origin} "
            f"({listed(labels)}); give one name for each column with --columns.{commas}",
        )
    return Layout(labels, start, separator, lines[start - 1][1] if given is None else None)


def _leading(lines: Sequence[Line], most: int) -> list[Line]:
    """The first lines, and fewer if they are long, so that trying each separator on them stays quick."""
    kept, length = [], 0
    for line in lines[:most]:
        if length > _MAX_TITLE_LENGTH:
            break
        kept.append(line)
        length += len(line[1])
    return kept


def _header_labels(text: str, model: Model) -> list[str]:
    """The split of a line that gives the most known names, if one is t. Otherwise nothing."""
    text = re.sub(r"(?i)^columns?\s*[:=]", "", text.strip(" ").lstrip("#!%"))
    splits = [split(text, separator) for separator in SEPARATORS[:-1]]
    # Between spaces, a name may hold single spaces itself (Re c), or be followed by a unit.
    splits.append(re.split(r"\s{2,}", text.strip()))
    splits.append(re.sub(r"\s+", " ", text).replace(" (", "(").replace(" [", "[").replace(" / ", "/").split())
    fitting = [labels for labels in splits if len(labels) <= 10 * MAX_COLUMNS and has_time(labels, model)]
    return max(fitting, key=lambda labels: _fit(labels, model)[0], default=[])


def _fit(labels: Sequence[str], model: Model) -> tuple[int, int]:
    """Highest for the most known names, and then for the fewest others."""
    return sum(column_name(label, model) is not None for label in labels), -len(labels)


def _is_row(text: str, width: int) -> bool:
    splits = (split(text, separator, width) for separator in SEPARATORS)
    return any(len(cells) == width and sum(map(is_value, cells)) >= min(2, width) for cells in splits)


def _only_values(text: str) -> bool:
    splits = (split(text, separator) for separator in SEPARATORS)
    return any(
        len(cells) > 1 and all(map(is_value, cells)) and any(cell.strip("*#") for cell in cells) for cells in splits
    )


def _header(lines: Sequence[Line], model: Model, source: str) -> tuple[list[str], int]:
    """The line with the most known names before the first row. A title may mention t, too."""
    best: list[str] = []
    start = 0
    for index, (_, text) in enumerate(lines):
        if best and not is_comment(text) and _is_row(text, len(best)):
            break
        labels = _header_labels(text, model)
        # A comment below the header may describe the columns; the header is the line that holds little else.
        if labels and labels != best and _fit(labels, model) >= _fit(best, model):
            best, start = labels, index + 1
    if not best:
        raise InputError(
            source,
            f"has no header with a column t in its first {len(lines):,} line(s); "
            "add one, or name the columns as in --columns t,e_system,c_re,c_im",
        )
    for number, text in lines[: start - 1]:
        if not is_comment(text) and _only_values(text) and _is_row(text, len(best)):
            raise InputError(
                source, f"line {number} looks like a row, but is above the header; move it, or open it with #"
            )
    return best, start


def _first_row(lines: Sequence[Line], width: int, source: str) -> int:
    for index, (_, text) in enumerate(lines):
        if not is_comment(text) and (_only_values(text) or (_is_row(text, width) and "=" not in text)):
            return index
    raise InputError(source, f"has no row of {width} numbers in its first {len(lines):,} line(s); check --columns")
