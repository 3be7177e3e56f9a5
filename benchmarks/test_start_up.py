"""The command line's start, in new processes."""

import os
import subprocess
import sys

import pytest

TINY_RUN = ("run", "pencil-f0", "--set", "time.end=0.5", "--method")


@pytest.mark.parametrize(
    ("arguments", "limit"),
    [(("--help",), 0.5), *(((*TINY_RUN, method), 3) for method in ("ccs", "splitop", "fock"))],
    ids=["help", "ccs", "splitop", "fock"],
)
def test_start_up(arguments, limit, track, target):
    # An installed package has its bytecode.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, "-m", "validation", *arguments]
    started = track(
        lambda: subprocess.run(command, env=environment, capture_output=True, check=True),
        label=f"ccsval {' '.join(arguments)}",
    )
    target("seconds", started.seconds, at_most=limit)
