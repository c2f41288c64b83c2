"""Kinds of data on which one run of EM tends to stop at a poor optimum."""

import numpy as np
from scipy import stats
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix

from skstochem import StochasticEMMixture


def mixture(rng, sizes, means, roots):
    """Rows, and the group of each; ``roots`` are the square roots of the covariances."""
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    means, roots = np.asarray(means, dtype=float), np.asarray(roots, dtype=float)
    noise = rng.standard_normal((len(labels), means.shape[1]))
    return means[labels] + np.einsum("nij,nj->ni", roots[labels], noise), labels


def spheres(deviations, d):
    return np.multiply.outer(deviations, np.eye(d))


def wishart_roots(rng, k, d):
    return np.linalg.cholesky(stats.wishart(d + 3, np.eye(d) / (d + 3)).rvs(k, random_state=rng))


def small_sample(rng):
    return mixture(rng, [18] * 4, [[2], [5], [9], [15]], spheres([0.25, 0.5, 1, 2], 1))


def satellites(rng):
    angles = rng.uniform(0, 2 * np.pi) + np.array([0, 0.3, 2, 2.25, 4])
    means = np.vstack([[0, 0], 12 * np.column_stack([np.cos(angles), np.sin(angles)])])
    return mixture(
        rng, [3000, 120, 40, 80, 30, 700], means, spheres([2.5, 0.5, 0.4, 0.5, 0.3, 1.5], 2)
    )


def strips(rng):
    X, labels = mixture(rng, [200] * 5, np.outer(range(5), [0, 3, 0]), [np.diag([9, 0.5, 4])] * 5)
    return X @ stats.ortho_group.rvs(3, random_state=rng), labels


def unlike_units(rng):
    means = np.hstack([6 * np.eye(4)[:, :3], np.zeros((4, 2))])
    X, labels = mixture(rng, [200] * 4, means, spheres(np.ones(4), 5))
    return X * 10.0 ** rng.uniform(-3, 3, 5), labels


def cores_in_halos(rng):
    means = [[0, 0, 0], [0, 0, 0], [9, 2, 0], [9, 2, 0], [2, -4, 1]]
    return mixture(rng, [300, 300, 400, 200, 100], means, spheres([0.7, 2.8, 0.5, 2.2, 0.3], 3))


def forty_groups(rng):
    sizes, means = rng.integers(50, 300, 40), rng.uniform(0, 20, (40, 4))
    return mixture(rng, sizes, means, wishart_roots(rng, 40, 4))


def fifteen_columns(rng):
    sizes, means = rng.integers(150, 700, 10), rng.normal(0, 0.6, (10, 15))
    return mixture(rng, sizes, means, wishart_roots(rng, 10, 15))


KINDS = {
    kind.__name__.replace("_", " "): kind
    for kind in (
        small_sample,
        satellites,
        strips,
        unlike_units,
        cores_in_halos,
        forty_groups,
        fifteen_columns,
    )
}


def right_fit(X, labels):
    """Where EM ends from the true groups."""
    return StochasticEMMixture(labels.max() + 1, algorithm="em", init_params=labels).fit(X)


def matches(wanted, predicted):
    """Whether every wanted group has a component of its own that holds 80% of it."""
    table = contingency_matrix(wanted, predicted)
    rows, columns = linear_sum_assignment(table, maximize=True)
    return len(rows) == len(table) and (table[rows, columns] >= 0.8 * table.sum(axis=1)).all()
