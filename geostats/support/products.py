"""Many matrix products of moderate size, on several threads at once.

OpenBLAS would share each product among threads of its own, which then spin and fight ours for the cores. And scipy's
wrappers hold the GIL. So where numpy has an OpenBLAS that can be kept to one thread, numpy does them.
"""

from __future__ import annotations

import ctypes
import importlib.util
import itertools
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np

from .arrays import Array, slices
from .lazy import blas

MOST_UNTHREADED = 200
TRIANGLE_ROWS = 192
_SYMBOLS = (
    "openblas_{}_num_threads",
    "openblas_{}_num_threads64_",
    "scipy_openblas_{}_num_threads",
    "scipy_openblas_{}_num_threads64_",
)
_lock = threading.Lock()
_saved: list[list[int]] = []  # the numbers of threads that each current user of `unthreaded_blas` found


class ThreadControls(NamedTuple):
    """The functions that get and set the number of threads of one OpenBLAS."""

    get: Callable[[], int]
    put: Callable[[int], Any]


@cache
def _thread_controls() -> ThreadControls | None:
    """Those of numpy's OpenBLAS. Linux and macOS find them through numpy's module, but Windows needs their own DLL."""
    module: Any = sys.modules.get("numpy._core._multiarray_umath") or sys.modules.get("numpy.core._multiarray_umath")
    return _controls_in([getattr(module, "__file__", None), *_bundled_openblas("numpy")])


@cache
def _scipy_thread_controls() -> ThreadControls | None:
    """Those of a second OpenBLAS, which scipy's wheels bring, with threads of its own."""
    return _controls_in(_bundled_openblas("scipy"))


def _bundled_openblas(package: str) -> list[str]:
    """The libraries that a wheel keeps in `numpy.libs`, or in `numpy/.libs` before 2023."""
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        return []
    folder = Path(spec.origin).parent
    places = (folder.with_name(f"{package}.libs"), folder / ".libs")
    return [str(path) for place in places for path in sorted(place.glob("*openblas*"))]


def _controls_in(libraries: Iterable[str | None]) -> ThreadControls | None:
    for path, symbol in itertools.product(filter(None, libraries), _SYMBOLS):
        with suppress(AttributeError, OSError):
            library = ctypes.PyDLL(path)
            return ThreadControls(getattr(library, symbol.format("get")), getattr(library, symbol.format("set")))
    return None


def blas_for(order: int) -> AbstractContextManager[None]:
    """For a run of work on matrices of this order. Small ones are done before OpenBLAS has woken its threads."""
    return unthreaded_blas() if order <= MOST_UNTHREADED else nullcontext()


@contextmanager
def unthreaded_blas() -> Iterator[None]:
    """The last thread to leave restores what the first one found."""
    libraries = [controls for controls in (_thread_controls(), _scipy_thread_controls()) if controls]
    with _lock:
        _saved.append([get() for get, _ in libraries])
        for _, put in libraries:
            put(1)
    try:
        yield
    finally:
        with _lock:
            for (_, put), threads in zip(libraries, _saved.pop()):
                put(threads)


def lower_product(lower: Array, columns: Array, out: Array) -> Array:
    """A lower triangular matrix times some columns, in bands of rows that leave out most of its zeros."""
    for rows in slices(len(lower), TRIANGLE_ROWS):
        product(lower[rows, : rows.stop], columns[: rows.stop], out[rows])
    return out


def product(first: Array, second: Array, out: Array | None = None) -> Array:
    """As `numpy.matmul` of matrices or stacks of them."""
    if _thread_controls():
        return np.matmul(first, second, out=out)
    stack = np.broadcast_shapes(first.shape[:-2], second.shape[:-2])
    out = np.zeros((*stack, first.shape[-2], second.shape[-1])) if out is None else out
    first, second = (np.broadcast_to(each, (*stack, *each.shape[-2:])) for each in (first, second))
    for index in np.ndindex(stack) if out.size else ():
        out[index] = blas.dgemm(1.0, second[index].T, first[index].T).T if first.size else 0.0
    return out
