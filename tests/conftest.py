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
