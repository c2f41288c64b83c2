"""One curve through all rows, whatever their groups."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from skstochem._typing import Array
from skstochem.kernels._linear_predictor import predictor_damping
from skstochem.kernels._newton import converge, newton_step
from skstochem.models.mixed._curves import Curves
from skstochem.models.mixed._observations import ProportionalObservations
from skstochem.models.mixed._predictors import LinearPredictor
from skstochem.models.mixed._units import orthonormal_basis

# A parameter has no influence if changing it by its own size moves the curve by less than this
# share of the residuals.
_NO_INFLUENCE = 1e-5
# Derivatives whose correlation matrix has an eigenvalue below this are linearly dependent.
_DEPENDENT = 1e-12
# The powers of ten by which a start without influence is tried again.
_POWERS = (1, -1, 2, -2, 3, -3, 4, -4, 6, -6, 9, -9)


def pooled_line(curves: Curves, line: LinearPredictor, prior: float) -> tuple[Array, Array, Array]:
    """A generalised linear model's coefficients, by Newton's method from least squares.

    They are shrunk towards that start by ``prior`` rows. Also returns the information, in rows,
    about the coefficients of whitened terms, and the basis of those terms.
    """
    observations, weights = curves.observations, curves.weights
    basis = orthonormal_basis(line.terms)
    terms, targets = basis.T @ line.terms, observations.rough() - line.offsets
    gram = terms * weights @ terms.T
    start = newton_step(terms @ (weights * targets), gram)
    # A proportional error's likelihood is not concave, so Newton's method could go astray.
    if isinstance(observations, ProportionalObservations):
        return basis @ start, gram, basis
    residuals, unit = targets - start @ terms, 1.0
    if observations.has_scale:
        unit = float(np.sqrt(np.average(residuals**2, weights=weights))) or 1.0

    def derivatives(change: Array) -> tuple[Array, Array, Array]:
        predictors = (start + unit * change) @ terms + line.offsets
        slopes, curvatures, _ = observations.derivatives(predictors, unit)
        rows = weights * curvatures * unit**2
        return terms @ (weights * slopes * unit), terms * rows @ terms.T, rows

    def step_at(change: Array) -> Array:
        slopes, information, rows = derivatives(change)
        step = newton_step(slopes - prior * change, information + prior * np.eye(len(terms)))
        return step * predictor_damping(rows @ (step @ terms) ** 2, rows.sum())

    change = converge(step_at, np.zeros(len(terms)))
    return basis @ (start + unit * change), derivatives(change)[1], basis


def pooled_curve(curves: Curves, start: Array, n_random: int) -> Array:
    """A function's parameters, by least squares.

    Where the curve is flat in some parameters, no slope leads away from the start. Those are
    tried again at other orders of magnitude.
    """
    observations, roots = curves.observations, np.sqrt(curves.weights)
    # SciPy's tolerance for the gradient is absolute.
    roots = roots / (np.std(observations.rough()) or 1 if observations.has_scale else 1)

    def misfits(point: Array) -> Array:
        predictors = curves.predictor(curves.common_values(point, n_random))[0]
        return np.nan_to_num(roots * observations.misfits(predictors), nan=1e30).clip(-1e30, 1e30)

    def fit(point: Array) -> OptimizeResult:
        # In units of the start, since SciPy's differences take steps of at least 1e-8.
        units = np.where(point == 0, 1, np.abs(point))
        found = least_squares(lambda x: misfits(x * units), point / units, ftol=1e-12, max_nfev=100)
        found.stuck = without_influence(
            found.jac.T * (np.abs(found.x) + 1)[:, None], float(np.linalg.norm(found.fun))
        )
        found.x = found.x * units
        return found

    best = fit(start)
    for other in _rescaled(start, best.stuck):
        # A function that ignores a parameter everywhere must keep the user's value for it.
        if (found := fit(other)).cost < 0.999 * best.cost:
            best = found
    return best.x


def _rescaled(start: Array, stuck: Array) -> Iterator[Array]:
    """The start with each stuck parameter, and then all of them, at other magnitudes."""
    choices = [*np.eye(len(start), dtype=bool)[stuck], *[stuck] * int(stuck.sum() > 1)]
    for power in _POWERS:
        for chosen in choices:
            yield np.where(chosen, np.where(start == 0, 1, start) * 10.0**power, start)


def without_influence(changes: Array, misfit: float) -> Array:
    """Which parameters leave the curve as it is, alone or offset by others.

    ``changes`` has each parameter's size times its derivatives, of shape (n_parameters, n_rows),
    and ``misfit`` is the norm of the residuals.
    """
    lengths = np.linalg.norm(changes, axis=1)
    flat = lengths <= _NO_INFLUENCE * misfit
    directions = changes[~flat] / lengths[~flat, None]
    values, vectors = np.linalg.eigh(directions @ directions.T)
    flat[~flat] = (vectors[:, values < _DEPENDENT] ** 2).sum(axis=1) > 1e-3
    return flat
