"""Public data sets, from the loaders that the tests use."""

import runpy
from pathlib import Path

# By path, since asv imports nothing from outside the benchmarks' folder.
_PUBLIC_DATA = runpy.run_path(str(Path(__file__).parents[2] / "tests" / "public_data.py"))
ELSEWHERE = _PUBLIC_DATA["ELSEWHERE"]


def read(name, folder="models"):
    """A table. The benchmark is skipped if it would have to be in ``folder`` and is not."""
    try:
        return _PUBLIC_DATA["load"](f"{folder}/{name}")
    except FileNotFoundError:
        raise NotImplementedError from None
