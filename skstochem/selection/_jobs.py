"""Parallel jobs, with a progress bar on request."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

from joblib import Parallel, delayed

_Out = TypeVar("_Out")


class Runner(Protocol):
    """``run_jobs`` with its options set."""

    def __call__(self, jobs: Iterable[Callable[[], _Out]]) -> list[_Out]: ...


def run_jobs(
    jobs: Iterable[Callable[[], _Out]], n_jobs: int | None = 1, label: str | None = None
) -> list[_Out]:
    """The result of each job, in order; a ``label`` asks for a progress bar."""
    if label is None:
        return (
            [job() for job in jobs] if n_jobs == 1 else Parallel(n_jobs)(delayed(j)() for j in jobs)
        )
    jobs = list(jobs)
    results = Parallel(n_jobs, return_as="generator")(delayed(job)() for job in jobs)
    return list(_with_bar(results, len(jobs), label))


def _with_bar(results: Iterable[_Out], total: int, label: str) -> Iterator[_Out]:
    try:
        from tqdm.auto import tqdm
    except ImportError:
        for done, result in enumerate(results, 1):
            print(f"{label}: {done}/{total}")
            yield result
    else:
        yield from tqdm(results, total=total, desc=label)
