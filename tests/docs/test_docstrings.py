"""Every public function and class is documented in full, and its example runs."""

import ast
import doctest
import importlib
import inspect
import re
import textwrap
from enum import Enum
from pathlib import Path

import pytest

from qdmodel import InputError
from qdmodel.support import arguments
from validation._methods import METHOD_NAMES, get_method

API = Path(__file__).parents[2] / "docs" / "api"
PACKAGES = [importlib.import_module(page.stem) for page in sorted(API.glob("*.rst"))]
PUBLIC = {
    thing: f"{package.__name__}.{name}"
    for package in PACKAGES
    for name in package.__all__
    if inspect.isclass(thing := getattr(package, name)) or inspect.isfunction(thing)
}
VALIDATORS = {name for name, _ in inspect.getmembers(arguments, inspect.isfunction)}


def section(text, title):
    found = re.search(rf"(?m)^{title}:\n((?:    .*\n|\n)+)", text + "\n")
    return found[1] if found else ""


def entries(text, *titles):
    return {name for title in titles for name in re.findall(r"(?m)^    \**(\w+):\s+\S", section(text, title))}


def parameters(thing):
    if inspect.isclass(thing) and (issubclass(thing, Enum) or getattr(thing, "_is_protocol", False)):
        return set()
    inherited = (parameters(base) for base in getattr(thing, "__bases__", ()) if base in PUBLIC)
    return {name for name in inspect.signature(thing).parameters if not name.startswith("_")}.difference(*inherited)


def raised(thing):
    """The exceptions that a function or a constructor raises itself, or through our checks of arguments."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(thing))).body
    constructors = [part for part in definition.body if getattr(part, "name", "") in ("__init__", "__post_init__")]
    for body in constructors if inspect.isclass(thing) else [definition]:
        for node in ast.walk(body):
            if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
                yield from re.findall(r"^[A-Z]\w*$", ast.unparse(node.exc.func))
            elif isinstance(node, ast.Call) and ast.unparse(node.func) in VALIDATORS:
                yield "InputError"


def gaps(thing):
    text, wanted = inspect.cleandoc(thing.__doc__ or ""), parameters(thing)
    if not re.match(r"[^\n]+\.\n\n", text):
        yield "a summary of one line"
    yield from (f"Args: {name}" for name in sorted(wanted - entries(text, "Args", "Attributes")))
    yield from (f"no argument {name}" for name in sorted(entries(text, "Args") - wanted))
    if inspect.isfunction(thing) and thing.__annotations__["return"] not in (None, "None"):
        yield from () if section(text, "Returns") else ["Returns:"]
    yield from (f"Raises: {name}" for name in sorted(set(raised(thing)) - entries(text, "Raises")))
    if ">>>" not in section(text, "Example"):
        yield "Example:"
    for name, member in vars(thing).items() if inspect.isclass(thing) else ():
        described = name.startswith("_") or name in wanted or not hasattr(member, "__get__")
        if not described and not inspect.getdoc(getattr(thing, name)):
            yield f"a docstring for {name}"


def example_failures(thing):
    """The examples see the name that they document, and must import everything else."""
    report, runner = [], doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(thing, globs={thing.__name__: thing, "__name__": "__main__"}):
        runner.run(example, out=report.append)
    return "".join(report)


@pytest.mark.parametrize("thing", PUBLIC, ids=PUBLIC.get)
def test_the_docstring_is_complete(thing):
    assert not list(gaps(thing))


@pytest.mark.parametrize("thing", PUBLIC, ids=PUBLIC.get)
def test_the_example_runs(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failures = example_failures(thing)
    assert not failures, failures


@pytest.mark.parametrize("name", METHOD_NAMES)
def test_every_method_has_a_page(name):
    assert get_method(name).settings in PUBLIC


def test_a_poor_docstring_is_found():
    def halve(value: float) -> float:
        """
        Args:
            number: Any.

        >>> halve(2.0)
        2.0
        """
        if value < 0:
            raise InputError("value", "is negative")
        return value / 2

    missing = ["Args: value", "no argument number", "Returns:", "Raises: InputError", "Example:"]
    assert list(gaps(halve)) == ["a summary of one line", *missing]
    assert "Got:\n    1.0" in example_failures(halve)
