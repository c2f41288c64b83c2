"""Parallel jobs, with a progress bar on request."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from sklearn.utils.parallel import Parallel, delayed


def run_jobs(
    jobs: Iterable[Callable[[], Any]], n_jobs: int | None = 1, label: str | None = None
) -> list[Any]:
    """The result of each job, in order; a ``label`` asks for a progress bar."""
    if label is None:
        return (
            [job() for job in jobs] if n_jobs == 1 else Parallel(n_jobs)(delayed(j)() for j in jobs)
        )
    jobs = list(jobs)
    results = Parallel(n_jobs, return_as="generator")(delayed(job)() for job in jobs)
    return list(_with_bar(results, len(jobs), label))


def _with_bar(results: Iterable[Any], total: int, label: str) -> Iterator[Any]:
    try:
        from tqdm.auto import tqdm
    except ImportError:
        for done, result in enumerate(results, 1):
            print(f"{label}: {done}/{total}")
            yield result
    else:
        yield from tqdm(results, total=total, desc=label)
