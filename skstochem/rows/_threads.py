"""Threads over blocks of rows, in place of the threads that BLAS would have used."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import joblib
from threadpoolctl import ThreadpoolController

_Item = TypeVar("_Item")
_Out = TypeVar("_Out")


class _Shared:
    """BLAS's limit is process-wide, so concurrent callers share one limit and one budget."""

    lock = threading.Lock()
    callers = 0
    budget = 1
    limiter: Any = None


class _Local(threading.local):
    inside = False
    most: int | None = None
    pool: ThreadPoolExecutor | None = None
    abandoned: threading.Event | None = None


_local = _Local()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _cores() -> int:
    return joblib.cpu_count()


def _allowed_threads() -> int:
    """The tightest of the limits set by threadpoolctl, joblib and the environment."""
    limits = [library.num_threads for library in _libraries().lib_controllers]
    variable = os.environ.get("OMP_NUM_THREADS", "")
    if not limits and variable.isdigit():
        limits = [int(variable)]
    return max(1, min([_cores(), *limits]))


@contextmanager
def own_threads(most: int | None = None) -> Iterator[None]:
    """Hold BLAS to one thread and let ``map_threads`` use its share. No thread outlives this."""
    if _local.inside:
        yield
        return
    with _Shared.lock:
        if _Shared.callers == 0:
            _Shared.budget = _allowed_threads()
            _Shared.limiter = _libraries().limit(limits=1, user_api="blas")
        _Shared.callers += 1
    try:
        _local.inside, _local.most = True, most
        yield
    finally:
        pool, _local.pool, _local.inside = _local.pool, None, False
        with _Shared.lock:
            _Shared.callers -= 1
            if _Shared.callers == 0:
                _Shared.limiter.restore_original_limits()
        if pool is not None:
            pool.shutdown(cancel_futures=True)


class _Abandoned(Exception):
    """Another thread has met an error or Ctrl-C."""


def interruptible(items: Iterable[_Item]) -> Iterator[_Item]:
    """The items, for as long as the other threads of ``map_threads`` still want the result."""
    for item in items:
        if _local.abandoned is not None and _local.abandoned.is_set():
            raise _Abandoned
        yield item


def map_threads(function: Callable[[_Item], _Out], items: Sequence[_Item]) -> list[_Out]:
    """``function`` of each item, in order, on as many threads as are allowed."""
    if len(items) == 1:
        return [function(items[0])]
    with own_threads():
        n_threads = min(_local.most or len(items), len(items), _Shared.budget // _Shared.callers)
        if n_threads <= 1:
            return [function(item) for item in items]
        results: list[Any] = [None] * len(items)
        queue = iter(range(len(items)))

        abandoned = threading.Event()

        def work() -> None:
            _local.abandoned = abandoned
            try:
                for index in interruptible(queue):
                    results[index] = function(items[index])
            except _Abandoned:
                pass
            except BaseException:
                abandoned.set()
                raise
            finally:
                _local.abandoned = None

        if _local.pool is None:
            _local.pool = ThreadPoolExecutor(_Shared.budget - 1, thread_name_prefix="skstochem")
        helpers = [_local.pool.submit(work) for _ in range(n_threads - 1)]
        try:
            work()
            wait(helpers)
        finally:
            abandoned.set()
            wait(helpers)
        for helper in helpers:
            helper.result()
        return results
