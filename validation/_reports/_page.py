"""A report as one HTML page that needs no script and no other file."""

import base64
import math
from importlib.resources import files
from pathlib import Path

from validation._checks import Check
from validation._reports import _wording
from validation._reports._content import Picture, Report
from validation._reports._standing import standings
from validation._reports._style import colour, printable

_GAUGE_DECADES = 6


def report_page(report: Report, directory: Path, format_version: int) -> str:
    """The page. Its pictures are read from `directory`."""
    import jinja2

    from validation._reports._charts import study_charts

    def embedded(picture: Picture) -> str:
        path = directory / picture.file
        return _data_address(path.read_bytes(), f"image/{path.suffix[1:]}")

    engine = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    engine.filters |= {
        "figure": _wording.figure_text,
        "colour": colour,
        "embedded": embedded,
        "share_of_limit": _share_of_limit,
        "svg": lambda svg: _data_address(svg, "image/svg+xml"),
    }
    templates = files(__package__) / "templates"
    page = engine.from_string((templates / "report.html").read_text(encoding="utf-8")).render(
        report=report,
        wording=_wording,
        standings=standings,
        study_charts=study_charts,
        style=(templates / "report.css").read_text(encoding="utf-8"),
        format_version=format_version,
    )
    return printable(page)


def _data_address(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _share_of_limit(check: Check) -> float:
    """The length of a check's bar in percent, on a log scale that ends at the limit."""
    if not check.passed:
        return 100.0
    if check.value <= 0:
        return 0.0
    return 100 * max(0.0, 1 + (math.log10(check.value) - math.log10(check.limit)) / _GAUGE_DECADES)
