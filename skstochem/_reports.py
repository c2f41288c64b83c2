"""Warnings about a fit, which a caller that makes trial fits can do without."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from skstochem.exceptions import DegenerateFitWarning

_silenced = ContextVar("silenced", default=False)


@contextmanager
def unreported() -> Iterator[None]:
    """Drop this thread's reports of degenerate fits. A warning filter would affect all threads."""
    token = _silenced.set(True)
    try:
        yield
    finally:
        _silenced.reset(token)


def report_degenerate(message: str, stacklevel: int) -> None:
    """Warn, unless that is ``unreported``."""
    if not _silenced.get():
        warnings.warn(message, DegenerateFitWarning, stacklevel=stacklevel + 1)
