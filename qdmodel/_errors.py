"""The two ways to fail: bad input, and a propagation that cannot go on."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qdmodel._result import Result


class InputError(ValueError):
    """Bad input, or a job refused as too large.

    `key` names the argument or case key at fault; `problem` gives the cause and the remedy.
    """

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


class BlowUpError(RuntimeError):
    """A propagation lost its state. The message gives the remedy; `result` holds the rows before it."""

    result: Result | None = None
