"""Compilation with an on-disk cache that can only save time: whatever is wrong with it, the kernel is compiled again.

numba's own cache looks at the kernel's file alone, and trusts whichever data file its index names. After a kill or a
race between the two writes, that can be the machine code of another version or processor. So each entry here is
sealed with a hash of its bytes, of what it was asked for, and of the code that it was compiled from.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit(**options)`, cached where there is a place for a cache."""

    def decorate(function: Callable[..., Any]) -> Any:
        kernel = njit(**options)(function)
        with suppress(RuntimeError, OSError, KeyError):  # No folder is writable, or there is no source file.
            kernel._cache = _Cache(function, _fingerprint(function, options))
        return kernel

    return decorate


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], fingerprint: str) -> None:
        super().__init__(function)
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, fingerprint)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # A damaged pickle can raise anything.
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, kernel: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, kernel)


class _SealedFiles(IndexDataCacheFile):
    def _seal(self, key: Any, payload: bytes) -> bytes:
        return hashlib.sha256(repr((self._source_stamp, key)).encode() + payload).digest()

    def load(self, key: Any) -> Any:
        seal, payload = super().load(key) or (None, b"")
        return pickle.loads(payload) if seal == self._seal(key, payload) else None  # noqa: S301 - as numba does

    def save(self, key: Any, data: Any) -> None:
        payload = dumps(data)
        entry = self._seal(key, payload), payload
        try:
            super().save(key, entry)
        except Exception:  # The index may be damaged.
            self.flush()
            super().save(key, entry)


def _fingerprint(function: Callable[..., Any], options: Mapping[str, Any]) -> str:
    """A hash of all that is compiled into a kernel, taken now: an upgrade may change the files while we run."""
    packages = {module.partition(".")[0] for module in (function.__module__, __name__)}
    parts = [np.__version__, _plain(options), *_ingredients(function.__globals__, packages, set())]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _ingredients(names: Mapping[str, Any], packages: set[str], seen: set[str]) -> Iterator[Any]:
    """A module's source and constants, and those of the modules in `packages` that it takes functions from."""
    seen.add(names["__name__"])
    yield Path(names["__file__"]).read_bytes()
    for name, value in list(names.items()):
        if name.startswith("__") or inspect.isclass(value):
            continue
        if callable(value) or inspect.ismodule(value):
            home = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None) or ""
            if home.partition(".")[0] in packages and home not in seen and home in sys.modules:
                yield from _ingredients(vars(sys.modules[home]), packages, seen)
        else:
            yield name, _plain(value)


def _plain(value: Any) -> Any:
    """A constant in a form that prints alike in every process. Other objects cannot be compiled in."""
    if isinstance(value, Mapping):
        return _plain(list(value.items()))
    if isinstance(value, set | frozenset):
        return sorted(repr(_plain(entry)) for entry in value)
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.str, value.shape, value.tobytes()
    return value if isinstance(value, int | float | complex | str) else None
