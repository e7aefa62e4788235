"""numba's cache on disk, made quicker to read, safe across upgrades, and content with no room."""

import hashlib
import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba import config
from numba.core import caching
from numba.core.runtime.nrt import rtsys

_CONSTANTS = (int, float, tuple, np.generic)


class _ReadOnly(caching.UserProvidedCacheLocator):
    """Where nothing can be written: what an image or an administrator compiled is still read."""

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> Any:
        return (cls if vars(config)["CACHE_DIR"] else caching.InTreeCacheLocator)(py_func, py_file)


class _Anywhere(caching.CompileResultCacheImpl):
    _locator_classes = [  # noqa: RUF012
        caching.UserProvidedCacheLocator,
        caching.InTreeCacheLocator,
        caching.UserWideCacheLocator,
        _ReadOnly,
    ]


class KernelCache(caching.FunctionCache):
    _impl_class = _Anywhere

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first import its whole compiler, which takes longer than most commands."""
        rtsys.initialize(target_context)
        with suppress(OSError):
            if (compiled := self._load_overload(sig, target_context)) is not None:
                return compiled
        _say_compiling()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            self._save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """numba watches only a kernel's own file, and would keep what it took from another."""
        key = super()._index_key(sig, codegen)  # type: ignore[no-untyped-call]
        return *key, _digest(self._py_func)


@cache
def _say_compiling() -> None:
    logging.getLogger("forewarn.compiling").warning("Compiling, once. This can take a minute.")


@cache
def _digest(function: Callable[..., Any]) -> str:
    """Of its file, and of the kernels, modules and constants that it names, however indirectly."""
    parts = [_file_digest(inspect.getfile(function))]
    for name in _names(function.__code__):
        named: Any = function.__globals__.get(name)
        if getattr(named, "py_func", function) is not function:
            parts.append(_digest(named.py_func))
        elif isinstance(named, _CONSTANTS):
            parts.append(repr(named))
        elif isinstance(named, ModuleType) and named.__name__.startswith("forewarn"):
            parts.append(_file_digest(inspect.getfile(named)))
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
