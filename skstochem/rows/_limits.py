"""Holding BLAS to one thread, and giving its limit back."""

import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache

import joblib
from threadpoolctl import LibController, ThreadpoolController

Limits = list[tuple[LibController, int]]


class _Holders:
    """The threads that hold BLAS, and the process-wide limits that the first of them found."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.threads: set[int] = set()
        self.found: Limits = []


_holders = _Holders()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _cores() -> int:
    return joblib.cpu_count()


def _by_thread(library: LibController) -> bool:
    layer = getattr(library, "threading_layer", None)
    return library.user_api == "openmp" or library.internal_api == "mkl" or layer == "openmp"


def _limits(by_thread: bool, user_api: str = "blas") -> Limits:
    chosen = (each for each in _libraries().lib_controllers if each.user_api == user_api)
    return [(each, each.num_threads) for each in chosen if _by_thread(each) == by_thread]


def _set(limits: Iterable[tuple[LibController, int]]) -> None:
    # threadpoolctl reserves a shared limit for the thread that sets it, until a context ends.
    with _libraries().select(user_api=[]).limit():
        for library, count in limits:
            library.set_num_threads(count)


def _hold(limits: Limits) -> Limits:
    _set((library, 1) for library, _ in limits)
    return limits


def _release(limits: Limits) -> None:
    """Unless someone else has set a limit in the meantime."""
    _set((library, count) for library, count in limits if library.num_threads == 1)


def hold_own_blas() -> Limits:
    """Hold the libraries whose limit is this thread's own; returns what they had."""
    return _hold(_limits(by_thread=True))


@contextmanager
def blas_held() -> Iterator[int]:
    """Gives the threads allowed by threadpoolctl, joblib and the environment."""
    with _holders.lock:
        if not _holders.threads:
            _holders.found = _hold(_limits(by_thread=False))
        _holders.threads.add(threading.get_ident())
    own: Limits = []
    try:
        # OpenMP's limit is read and never set.
        openmp = _limits(True, "openmp")
        own = hold_own_blas()
        counts = [count for _, count in [*_holders.found, *own, *openmp]]
        variable = os.environ.get("OMP_NUM_THREADS", "")
        yield max(1, min([_cores(), *(counts or ([int(variable)] if variable.isdigit() else []))]))
    finally:
        _release(own)
        with _holders.lock:
            _holders.threads.discard(threading.get_ident())
            if not _holders.threads:
                _release(_holders.found)


def n_holders() -> int:
    """How many threads share the cores just now."""
    return max(1, len(_holders.threads))


def _forget_other_threads() -> None:
    """A forked child has only the thread that forked it."""
    held, _holders.lock = bool(_holders.threads), threading.Lock()
    _holders.threads &= {threading.get_ident()}
    if held and not _holders.threads:
        _release(_holders.found)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)
