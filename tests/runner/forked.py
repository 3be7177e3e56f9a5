"""Real `ccsval` processes at little cost: each is forked from one that has already loaded the libraries."""

import io
import os
import traceback
from contextlib import redirect_stderr, redirect_stdout

from validation._cli import main


def run_command(case, method, overrides, out, *options):
    """The words of a `ccsval run` on one thread."""
    settings = [word for override in overrides for word in ("--set", override)]
    return ["run", case, "--method", method, *settings, "--threads", "1", "--out", str(out), *options]


def quietly(words):
    """Run a command here. Exit code 1 is allowed, since a tiny basis may fail its checks."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
        code = main(words)
    assert code in (0, 1), errors.getvalue()


def spawn(words, prepare=lambda: None):
    """The id of a new process that calls `prepare`, then runs a command."""
    if pid := os.fork():
        return pid
    try:
        prepare()
        quietly(words)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)
