"""Column names as people and programs write them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from qdmodel import InputError, Model
from qdmodel._columns import OVERLAPS
from validation._files._readers._stated_units import size_of
from validation._text import listed

_PLAIN = ("norm", "e_total", "e_system", "e_counter", "e_coupling", "e_drive", "work", "c_s", "purity", "p_right")
_NAMES = {name.replace("_", ""): name for name in (*_PLAIN, "x_mean", "format_version")}
_NAMES |= {"t": "t", "time": "t", "times": "t", "meanx": "x_mean"}

_CORRELATION = r"(?:cor(?:r|rel|relation)?(?:func(?:tion)?|fn)?)?"
_OVERLAP = rf"(?P<c>c|acf|auto{_CORRELATION})|(?P<cross>ccf|cross{_CORRELATION})"
_PART = r"(?:(?P<re>re|real)|(?P<im>im|imag|imaginary)|(?P<abs>abs|absolute|mod|modulus|magnitude))(?:part|value)?"
_OVERLAP_FORMS = [re.compile(form) for form in (rf"(?:{_PART}(?:of)?)?(?:{_OVERLAP})", rf"(?:{_OVERLAP}){_PART}")]

_LONGEST = 80
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_BEFORE_UNIT = re.compile(r"\s+in\s+|[\s_/]+")
_PLACEHOLDERS = ("", "_", "-")


class Meaning(NamedTuple):
    """Our name for a column, and the unit that its label states, if any. `c` and `cross` are whole complex curves."""

    name: str
    unit: str = ""


def _exact_name(label: str) -> str | None:
    text = unicodedata.normalize("NFKC", label).lower().replace("(t)", "")
    text = re.sub(r"^\|([^|]+)\|$", r"abs\1", re.sub(r"[<⟨](\w+)[>⟩]", r"mean\1", text.strip(" '\"")))
    key = re.sub(r"""[\s_\-.()\[\]{}'"]""", "", text)
    if oscillator := re.fullmatch(r"ebath0*([0-9]{1,4})", key):
        return f"e_bath_{oscillator[1]}"
    for form in _OVERLAP_FORMS:
        if match := form.fullmatch(key):
            return "_".join(group for group in (*OVERLAPS, "re", "im", "abs") if match[group])
    return _NAMES.get(key)


def meaning(label: str) -> Meaning | None:
    """What a label names, whatever its letter case and punctuation: `Re(ACF(t))`, `time [fs]`, `e_system/eV`."""
    if len(label) > _LONGEST:
        return None
    label = label.lstrip("#!% ")  # A spreadsheet keeps the comment mark of a header as a part of its first cell.
    if name := _exact_name(label):
        return Meaning(name)
    if (unit := _IN_BRACKETS.search(label)) and (name := _exact_name(label[: unit.start()])):
        return Meaning(name, unit[1].strip().removeprefix("in "))
    # Without brackets only a unit that fits counts, or t_step would be a time.
    for gap in _BEFORE_UNIT.finditer(label):
        if (name := _exact_name(label[: gap.start()])) and size_of(label[gap.end() :], name):
            return Meaning(name, label[gap.end() :])
    return None


def column_name(label: str) -> str | None:
    """Our name for a column, without its unit."""
    found = meaning(label)
    return found and found.name


def parts_of(name: str) -> tuple[str, ...]:
    """The real columns that a column gives."""
    return (f"{name}_re", f"{name}_im") if name in OVERLAPS else (name,)


def match_columns(labels: Sequence[str], model: Model, source: str) -> tuple[dict[str, int], tuple[str, ...]]:
    """The place of each column that can be judged, and the labels of the others."""
    overlaps = [name for name in OVERLAPS if f"{name}_re" in model.columns]
    wanted = {*model.columns, *overlaps, *(f"{name}_abs" for name in overlaps), "format_version"}
    places: dict[str, int] = {}
    givers: dict[str, str] = {}
    unknown = []
    for place, label in enumerate(labels):
        name = column_name(label)
        if name is None or name not in wanted:
            unknown += [label] if label not in _PLACEHOLDERS else []
            continue
        for part in parts_of(name):
            if part in givers:
                both = f"{givers[part]!r} and {label!r}"
                raise InputError(source, f"the columns {both} both mean {part}; rename one, or name all with --columns")
            givers[part] = label
        places[name] = place
    if "t" not in places:
        raise InputError(source, f"has no column t among {listed(labels)}; rename it, or name all with --columns")
    if not set(places) - {"t", "format_version"}:
        known = ", ".join(model.columns[1:]) if model.dimension < 5 else "e_system, c_re, c_im, c_s"
        raise InputError(
            source, f"has nothing to compare: its columns are {listed(labels)}; name one or more as in {known}, c_abs"
        )
    return places, tuple(unknown)
