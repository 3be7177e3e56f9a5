"""A report as JUnit XML: one suite per study, one test per check."""

from collections import Counter
from collections.abc import Iterable
from xml.etree import ElementTree

from validation._checks import Check
from validation._judging import Study
from validation._reports._content import Report
from validation._reports._style import printable
from validation._reports._wording import failure_text

_NOTHING = Check("something was checked", 1.0, 0.0, "There are no checks.")


def _distinct(names: Iterable[str]) -> list[str]:
    """The names as they are written, with "(2)" after a repeat. CI keeps one verdict for each name."""
    written = [" ".join(printable(name).split()) for name in names]
    taken, seen, labels = set(written), Counter[str](), []
    for name in written:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        labels.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return labels


def junit_xml(report: Report, format_version: int) -> bytes:
    """A study without checks, or a report without studies, is one failed test, so that CI cannot take it for a pass."""
    studies = report.studies or (Study(report.title, (), ()),)
    root = ElementTree.Element("testsuites", name=printable(report.title))
    for name, study in zip(_distinct(study.name for study in studies), studies, strict=True):
        checks = study.checks or (_NOTHING,)
        seconds = sum(one.seconds for one in study.results)
        counts = {"tests": str(len(checks)), "failures": str(sum(not check.passed for check in checks)), "errors": "0"}
        suite = ElementTree.SubElement(root, "testsuite", counts, name=name, time=f"{seconds:.3f}")
        properties = ElementTree.SubElement(suite, "properties")
        ElementTree.SubElement(properties, "property", name="format_version", value=str(format_version))
        for label, check in zip(_distinct(check.name for check in checks), checks, strict=True):
            test = ElementTree.SubElement(suite, "testcase", classname=name, name=label)
            if not check.passed:
                message = printable(failure_text(study, check))
                kind = "undecided" if check.undecided else "failed"
                ElementTree.SubElement(test, "failure", message=message, type=kind).text = message
            ElementTree.SubElement(test, "system-out").text = f"value {check.value:.6g}, limit {check.limit:.6g}"
    for count in ("tests", "failures", "errors"):
        root.set(count, str(sum(int(suite.attrib[count]) for suite in root)))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))
