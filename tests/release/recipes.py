"""The cases and command lines that wrote the frozen files, and that the tests repeat. Paths are relative."""

import contextlib
import io
import json
import shlex
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

from validation._cli import main

CASES = {
    "pencil": """[model]
kind = "pencil"
[model.bath]
modes = 1
[time]
end = 0.5
every = 0.25
""",
    "shifted": """[model]
kind = "polynomial"
coordinates = ["x", "y"]
masses = [1.0, 1.5]
potential = "(x - 1.3)^2/2 + lam*(x - 1.3)^4 + 0.9*(y + 0.7)^2 - g*(x - 1.3)*(y + 0.7)"
parameters = { lam = 0.05, g = 0.1 }
gamma = [1.0, 1.6]
q0 = [1.7, -0.6]
p0 = [0.3, -0.2]
[time]
end = 0.5
every = 0.25
""",
    "many": """[model]
kind = "pencil"
[model.bath]
modes = 7
[time]
end = 0.1
every = 0.05
""",
    "driven": """[model]
kind = "potential"
coordinates = ["x"]
potential = "x^4/4 - x^2"
drive = "0.3*x*sin(1.5*t)"
gamma = [2.0]
q0 = [-1.4]
[model.target]
q0 = [1.4]
[time]
end = 0.5
every = 0.25
""",
    "barrier": """[model]
kind = "potential"
coordinates = ["x"]
potential = "2/cosh(x)^2"
q0 = [-4.0]
p0 = [2.0]
[time]
end = 0.5
every = 0.25
""",
    "bonds": """[model]
kind = "potential"
coordinates = ["r", "s"]
potential = "12*(1 - exp(-0.2*r))^2 + 20*(1 - exp(-0.25*s))^2 + 0.1*r*s*exp(-0.1*s)"
drive = "0.4*(r + s)*exp(-(t - 0.5)^2)"
gamma = [1.0, 1.6]
q0 = [0.6, 0.0]
[mps]
levels = 40
absorber = 0
[time]
end = 0.5
every = 0.25
""",
    "leaky": """[model]
kind = "polynomial"
coordinates = ["x", "y"]
potential = "(x^2 + y^2)/2 + 0.15*(x^2*y - y^3/3)"
q0 = [1.5, 1.5]
[time]
end = 0.5
every = 0.25
""",
    "sparse": """[model]
kind = "pencil"
[model.bath]
modes = 7
[ccs]
size = 99
placement = "sparse"
[time]
end = 0.1
every = 0.05
""",
    "renewed": """[model]
kind = "pencil"
[model.bath]
modes = 1
[ccs]
size = 99
renewal = 0.2
[time]
end = 0.5
every = 0.25
""",
}
STAGES = ("finished", "unfinished")
LATER_END = dict.fromkeys(CASES, 0.75) | {"many": 0.15, "sparse": 0.15}

SWEEPS = {
    f"sweep-{case}-{method}": f"sweep {case}.toml --method {method} --vary {vary} --out sweep-{case}-{method}"
    for case, method, vary in (
        ("pencil", "ccs", "model.bath.g=0.05,0.1"),
        ("shifted", "splitop", "model.parameters.g=0.1,0.2"),
        ("shifted", "ccs", "ccs.seed=1"),
        ("pencil", "fock", "time.end=0.25"),
    )
}
CALIBRATION = "calibrate --cases 1 --first-seed 0 --method fock --out calibration --resume --threads 1"
BENCHMARK = "benchmarks/test_fd_eigen.py::test_levels[double well]"

# Each is run with --json.
COMMAND_LINES = {
    "validate": "validate --only quadratic --out validated --threads 1",
    "levels": "levels pencil-f0 --count 2",
    "run": "run pencil.toml --method fock --threads 1",
    "converge": "converge pencil-f0 --set time.end=1 --method fock --tol 1e-3 --threads 1",
    "compare": "compare pencil.toml --method splitop --method ccs --out report --threads 1",
    "check": "check pencil.csv --case pencil.toml --tol 1e-3",
    "sweep": SWEEPS["sweep-shifted-splitop"],
    "report": "report report --out rebuilt",
    "cases": "cases",
    "cases CASE": "cases pencil-f1",
    "calibrate": CALIBRATION,
    "references": "references --modes 0 --end 1 --out curves --threads 1",
}
STORED_CURVES = "references --modes 0 --case henon-heiles-2 --end 1 --out stored --threads 1"


@dataclass(frozen=True)
class Release:
    """What a release wrote into the folder `name`, besides its interface, a report, a calibration and a benchmark."""

    name: str
    runs: list[tuple[str, str, str]]  # case, method and stage
    sweeps: dict[str, str] = field(default_factory=dict)
    stored_curves: tuple[str, ...] = ()

    @property
    def folder(self):
        return Path(__file__).with_name(self.name)


FIRST = Release(
    "v0.1.0",
    [*product(("pencil", "shifted"), ("ccs", "splitop", "fock"), STAGES), *product(["many"], ["ccs"], STAGES)],
    SWEEPS,
)
# It too called itself 0.1.0, so its commit tells it from the first. It writes results in version 2 of their format.
SECOND = Release(
    "v0.1.0-c5a112d",
    [
        *product(["driven"], ("ccs", "splitop", "fock", "mps"), ["unfinished"]),
        *product(["barrier"], ("splitop", "fock", "mps"), ["unfinished"]),
        *product(["bonds"], ("ccs", "fock", "mps"), ["unfinished"]),
        *product(("pencil", "leaky"), ["mps"], ["finished"]),
        *product(("sparse", "renewed"), ["ccs"], ["unfinished"]),
    ],
    {"sweep-shifted-splitop": SWEEPS["sweep-shifted-splitop"]},
    ("pencil-f0", "henon-heiles-2"),
)
RELEASES = {release.name: release for release in (FIRST, SECOND)}


def run_line(case, method, stage):
    return f"run {case}.toml --method {method} --out {case}-{method}-{stage}.nc --threads 1"


def ccsval(line):
    """The exit code of a command line, and its JSON."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = main([*shlex.split(line), "--json"])
    return code, json.loads(printed.getvalue() or "null")
