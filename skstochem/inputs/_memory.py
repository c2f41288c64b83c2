"""Refusing a model that cannot fit in memory, before anything is allocated."""

import os
from contextlib import suppress
from pathlib import Path

# A fit holds about this many copies of the parameters at once.
_COPIES = 30
_ASSUMED_BYTES = 16 * 2**30


def _memory_bytes() -> int:
    """Physical memory, or the container's limit if that is lower."""
    total = _ASSUMED_BYTES
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def check_model_size(
    n_components: int, n_features: int, values_per_component: int, covariance_type: str | None
) -> None:
    """Refuse a model whose working copies would exceed the machine's memory."""
    needed = 8 * _COPIES * n_components * values_per_component
    if needed > 2**28 and needed > (available := _memory_bytes()):
        matrices = covariance_type is not None and values_per_component >= n_features**2
        simpler = "covariance_type='diag', " if matrices else ""
        raise ValueError(
            f"A model of {n_components} components on {n_features:,} columns needs about "
            f"{needed / 2**30:,.0f} GiB of memory, and this machine has {available / 2**30:,.0f} "
            f"GiB. Use {simpler}fewer components or fewer columns (PCA, say)."
        )
