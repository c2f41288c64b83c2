"""A fit that either completes or leaves the estimator as it was."""

from collections.abc import Iterator
from contextlib import contextmanager

from skstochem.estimators._fitted_cache import forget_fit


@contextmanager
def all_or_nothing(estimator: object) -> Iterator[None]:
    """Restore the estimator's attributes after an error or Ctrl-C."""
    saved = dict(vars(estimator))
    try:
        yield
    except BaseException:
        vars(estimator).clear()
        vars(estimator).update(saved)
        forget_fit(estimator)
        raise
