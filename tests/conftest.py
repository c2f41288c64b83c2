import os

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
    if not config.getoption("--full"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("full")])
        items[:] = [item for item in items if not item.get_closest_marker("full")]
