"""Compilation with an on-disk cache where there is a place for one.

numba drops a cache when the kernel's own file changes, and only then. So a kernel's options, its constants and the
kernels that it calls all stand in its file.
"""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit(**options)`, cached."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # Neither the installation nor the home folder is writable.
            return njit(**options)(function)

    return decorate
