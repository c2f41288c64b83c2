"""Table 1 of Lansky and Casella (1990): accelerated EM for a bivariate normal with missing y."""

import runpy
from pathlib import Path

import numpy as np
from protocol import count, sample_count, show

from skstochem import engine

draw = runpy.run_path(str(Path(__file__).parents[1] / "own_models/plot_bivariate_normal.py"))[
    "draw"
]
PAPER = {None: (100, 62.7), "aitken": (75, 5.4), "lansky-casella": (76, 6.8)}
OTHERS = [f"lansky-casella-{name}" for name in ("half", "cos", "cos2", "length")] + [
    "squarem",
    "auto",
]


def run(model, acceleration):
    """Whether the run reached the closed-form maximum, its iterations and its evaluations."""
    result = engine.fit(model, model.start(), acceleration=acceleration, tol=1e-8, max_iter=10**5)
    gap = model.expect(model.closed_form())[1] - model.expect(result.params)[1]
    return result.converged and gap < 1e-4, result.n_iter, result.n_evaluations


if __name__ == "__main__":
    models = [draw(seed) for seed in range(sample_count(__doc__))]
    rows = []
    for acceleration in [*PAPER, *OTHERS]:
        reached, *costs = np.transpose([run(model, acceleration) for model in models])
        steps, evaluations = (f"{c.mean():.1f} ±{c.std() / len(c) ** 0.5:.1f}" for c in costs)
        share, paper_steps = PAPER.get(acceleration, "--")
        rows.append([share, count(reached, 100), paper_steps, steps, evaluations])
    titles = ["% converged, paper", "ours", "steps, paper", "steps, ours", "evaluations"]
    columns = dict(zip(titles, zip(*rows, strict=True), strict=True))
    show("Lansky and Casella's Table 1", [name or "EM" for name in [*PAPER, *OTHERS]], columns)
