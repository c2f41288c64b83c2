"""Parallel jobs, with a progress bar on request."""

from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

from joblib import Parallel, delayed

from skstochem._progress import with_progress

_Out = TypeVar("_Out")


class Runner(Protocol):
    """``run_jobs`` with its options set."""

    def __call__(self, jobs: Iterable[Callable[[], _Out]]) -> list[_Out]: ...


def run_jobs(
    jobs: Iterable[Callable[[], _Out]], n_jobs: int | None = 1, label: str | None = None
) -> list[_Out]:
    """The result of each job, in order; a ``label`` asks for a progress bar."""
    jobs = list(jobs)
    if n_jobs == 1:
        results: Iterable[_Out] = (job() for job in jobs)
    else:
        results = Parallel(n_jobs, return_as="generator" if label else "list")(
            delayed(job)() for job in jobs
        )
    return list(with_progress(results, len(jobs), label))
