"""The table of the distinct optima that a fit met."""

from dataclasses import replace

import numpy as np

from skstochem._typing import Array
from skstochem.search._explore import distinct
from skstochem.search._problem import Fit, Problem
from skstochem.search._race import Candidate, race, ranked, stack
from skstochem.search._score import prices
from skstochem.search._space import Space

_PLAIN_STEPS = 3


def optima(problem: Problem, fit: Fit) -> dict[str, Array]:
    """The winner, then its rivals, which get a few steps without the pull to show their height."""
    size = len(fit.result.params["weights"])
    rivals = [each for each in ranked(fit.rivals) if len(each.params["weights"]) == size]
    field = [Candidate(fit.result.params, fit.figures.score, fit.figures.log_likelihood), *rivals]

    def compare(space: Space) -> list[tuple[float, float, str]]:
        space = replace(space, model=replace(space.model, floor=None))
        runs = race(space, stack([each.params for each in field]), [(_PLAIN_STEPS, 1)])
        first, *others = distinct(space, sorted(runs, key=lambda run: run.origin))
        rows = []
        for run in others:
            gap = (run.log_likelihood - first.log_likelihood) * problem.scale
            counts = run.params["weights"] * space.model.n_observations
            few = prices(space.model, counts, False).any()
            reason = "too few rows in a component" if few else "less plausible"
            reason = reason if gap > 0 else "lower likelihood"
            rows.append((fit.figures.log_likelihood + gap, field[run.origin].score, reason))
        return rows

    rows = [(fit.figures.log_likelihood, fit.figures.score, "")]
    rows += problem.searching(compare, plausible=False) if rivals else []
    columns = zip(*rows, strict=True)
    kinds = {"log_likelihood": float, "score": float, "reason": object}
    return {name: np.array(c, kinds[name]) for name, c in zip(kinds, columns, strict=True)}
