"""The public names and signatures, listed so that a change to them shows in review.

A line of ``public_names.txt`` may gain an optional argument, and must never lose anything. After
an addition, run ``python -m tests.test_public_names > tests/public_names.txt``.
"""

import importlib
import inspect
from pathlib import Path

MODULES = ["", ".datasets", ".engine", ".exceptions", ".families", ".inference", ".plotting"]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def members(cls):
    """Ours only: what scikit-learn's base classes add depends on its version."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("skstochem")]
    names = {name for base in ours for name in vars(base) if not name.startswith(("_", "set_"))}
    for name in sorted(names - set(getattr(cls, "__dataclass_fields__", ()))):
        value = getattr(cls, name)
        yield name + (signature(value) if inspect.isroutine(value) else "")


def listing():
    for module in (importlib.import_module("skstochem" + m) for m in [*MODULES, ".schedules"]):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                made = value.__init__.__module__ if inspect.isfunction(value.__init__) else ""
                yield path + (signature(value) if made.startswith("skstochem") else "")
                yield from (f"{path}.{member}" for member in members(value))
            else:
                yield path + (signature(value) if callable(value) else "")


def test_public_names_and_signatures():
    recorded = Path(__file__).with_name("public_names.txt").read_text().splitlines()
    assert list(listing()) == recorded


if __name__ == "__main__":
    print(*listing(), sep="\n")
