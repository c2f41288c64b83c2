"""The selector's table of results."""

import numpy as np

from skstochem._typing import Array
from skstochem.models._fitted import sabic_penalty
from skstochem.rows._source import RowSource
from skstochem.selection._candidate import Candidate
from skstochem.selection._folds import within_one_standard_error


def tabulate(
    tables: list[list[tuple[Candidate, float]]], criterion: str, rows: RowSource
) -> tuple[dict[str, Array], int, Candidate]:
    """The results from each fold's table, then the winner's row and the winner."""
    candidates = [candidate for candidate, _ in tables[0]]
    scores = np.array([[score for _, score in table] for table in tables]).T
    reasons = [max(c.reason for c, _ in entries) for entries in zip(*tables, strict=True)]
    if all(reasons):
        raise ValueError(f"No candidate can win. The smallest is recorded as {reasons[0]}")
    results: dict[str, Array] = {
        "n_components": np.array([c.size for c in candidates]),
        "covariance_type": np.array([c.spec.covariance_type for c in candidates], dtype=object),
        "n_parameters": np.array([c.n_parameters for c in candidates]),
        "score": scores.mean(axis=1),
        "reason": np.array(reasons, dtype=object),
    }
    if candidates[0].spec.family is not None:
        results["family"] = np.array([c.spec.family for c in candidates], dtype=object)
    if criterion == "cv":
        best, results["standard_error"] = within_one_standard_error(scores, results["n_components"])
        results |= {f"split{index}_score": column for index, column in enumerate(scores.T)}
    else:
        best = int(np.nanargmin(scores * (-1 if criterion == "information-ratio" else 1)))
        results["log_likelihood"] = np.array(
            [c.fit.log_likelihood if c.fit else np.nan for c in candidates]
        )
        deviances = -2 * results["log_likelihood"]
        results["bic"] = deviances + np.log(rows.total_weight) * results["n_parameters"]
        results["aic"] = deviances + 2 * results["n_parameters"]
        results["sabic"] = deviances + sabic_penalty(rows.total_weight) * results["n_parameters"]
        results["entropy"] = np.array(
            [c.fitted.entropy(rows) if c.fitted else np.nan for c in candidates]
        )
    return results, best, candidates[best]
