"""Parallel jobs, with a progress bar on request."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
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


class SearchBar:
    """Shows the share of the search's budget that is spent; as text, if tqdm is missing."""

    def __init__(self) -> None:
        self.shown = 0
        self.bar: Any = None

    def __call__(self, share: float) -> None:
        percent = int(100 * share)
        if self.shown == 0 and self.bar is None:
            with suppress(ImportError):
                from tqdm.auto import tqdm

                self.bar = tqdm(total=100, desc="Searching", unit="%")
        if self.bar is not None:
            self.bar.update(max(percent - self.shown, 0))
        elif percent // 10 > self.shown // 10:
            print(f"Searching: {percent}%")
        self.shown = max(self.shown, percent)
        if share >= 1:
            if self.bar is not None:
                self.bar.close()
            self.shown, self.bar = 0, None


def _with_bar(results: Iterable[Any], total: int, label: str) -> Iterator[Any]:
    try:
        from tqdm.auto import tqdm
    except ImportError:
        for done, result in enumerate(results, 1):
            print(f"{label}: {done}/{total}")
            yield result
    else:
        yield from tqdm(results, total=total, desc=label)
