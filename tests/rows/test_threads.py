"""Fits leave the process as they found it, also beside each other and across a fork."""

import os
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info

from skstochem import MixtureSelector, StochasticEMMixture
from skstochem.rows import _limits
from skstochem.rows._threads import map_threads, own_threads
from tests.helpers import blobs

X = blobs(100, k=2)[0]


def limits():
    return [each["num_threads"] for each in threadpool_info()]


def test_concurrent_fits_leave_the_warning_filters():
    def select(seed):
        model = StochasticEMMixture(n_init=1, init_params="kmeans")
        criterion = ["cv", "information-ratio"][seed % 2]
        selector = MixtureSelector(model, [2], criterion=criterion, cv=2, random_state=seed).fit(X)
        return [selector.predict(X.tolist()) for _ in range(20)]

    select(0), select(1)
    before, interval = list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(select, range(6)))
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters == before


@pytest.fixture
def libraries(monkeypatch):
    """Two made-up BLAS builds that allow four threads: one limit for all, and one a thread."""

    class Shared:
        user_api, internal_api, num_threads = "blas", "openblas", 4

        def set_num_threads(self, count):
            self.num_threads = count

    class Own(threading.local, Shared):
        internal_api = "mkl"

    class Controller:
        lib_controllers = (Shared(), Own())
        select = _limits._libraries().select

    monkeypatch.setattr(_limits, "_libraries", Controller)
    monkeypatch.setattr(_limits, "_cores", lambda: 4)
    return lambda: [each.num_threads for each in Controller.lib_controllers]


def overlap(observe):
    """What each of two threads sees after the first enters and leaves before the second does."""
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        contexts = {pool: own_threads() for pool in (first, second)}
        for pool, context in contexts.items():
            pool.submit(context.__enter__).result()
        first.submit(contexts[first].__exit__, None, None, None).result()
        inside = second.submit(observe).result()
        second.submit(contexts[second].__exit__, None, None, None).result()
        return inside, first.submit(observe).result(), second.submit(observe).result()


def test_overlapping_threads_get_their_own_limits_back(libraries):
    assert overlap(libraries) == ([1, 1], [4, 4], [4, 4])


def test_helper_threads_hold_a_limit_that_is_each_threads_own(libraries):
    together = threading.Barrier(2, timeout=20)
    seen = map_threads(lambda _: (together.wait(), libraries())[1], range(2))
    assert (seen, libraries()) == ([[1, 1]] * 2, [4, 4])


def test_the_real_limits_come_back():
    before = limits()
    overlap(limits)
    StochasticEMMixture(2).fit(X)
    assert limits() == before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("by_the_holder", [True, False])
def test_a_forked_child_has_a_working_pool(libraries, by_the_holder):
    def fork():
        if (child := os.fork()) == 0:
            threading.Timer(20, os._exit, [2]).start()
            together = threading.Barrier(2, timeout=10)
            try:
                map_threads(lambda _: together.wait(), range(2))
                os._exit(int(libraries()[0] != (1 if by_the_holder else 4)))
            finally:
                os._exit(3)
        return os.waitpid(child, 0)[1]

    with own_threads(), ThreadPoolExecutor(1) as other:
        map_threads(abs, range(4))
        assert (fork() if by_the_holder else other.submit(fork).result()) == 0
