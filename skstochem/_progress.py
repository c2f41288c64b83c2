"""Progress bars, for ``verbose``."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")


def with_progress(items: Iterable[_Item], total: int, label: str | None) -> Iterator[_Item]:
    """The items, with a bar if there is a ``label``; without tqdm, a line for each item.

    A caller that needs no more items has finished its work, and the bar is then filled.
    """
    if label is None:
        yield from items
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        for done, item in enumerate(items, 1):
            print(f"{label}: {done}/{total}")
            yield item
    else:
        with tqdm(total=total, desc=label) as bar:
            try:
                for item in items:
                    yield item
                    bar.update()
            except GeneratorExit:
                bar.update(total - bar.n)
