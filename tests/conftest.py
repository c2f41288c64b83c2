import os
from collections import Counter

from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_configure(config):
    # Parallel test workers already fill the cores.
    if hasattr(config, "workerinput"):
        threadpool_limits(1)


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the slow products whole")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--full"):
        return
    kept, dropped, seen = [], [], Counter()
    for item in items:
        runs = not item.get_closest_marker("full")
        if mark := item.get_closest_marker("sliced"):
            stride, start = mark.args[0], mark.kwargs.get("start", 0)
            runs = runs and (seen[item.function] - start) % stride == 0
            seen[item.function] += 1
        (kept if runs else dropped).append(item)
    config.hook.pytest_deselected(items=dropped)
    items[:] = kept
