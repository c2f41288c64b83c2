"""Linear regressions with Gaussian errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skstochem._typing import Array, Matrix, Opaque, Params
from skstochem.kernels._capabilities import Conjugate, Natural, Unbounded
from skstochem.kernels._core import Sizes
from skstochem.kernels._domains import Chart, contains, entrywise_chart, linear_chart
from skstochem.kernels._frame import Frame
from skstochem.kernels._resolution import tie_excess
from skstochem.kernels._statistics import split_counts
from skstochem.rows._cost import Cost


@dataclass(frozen=True)
class RegressionKernel(Unbounded, Natural, Conjugate):
    """Statistics are the products of ``[1, x, residual]``, the residual from the current line.

    Residuals, unlike responses, keep their digits when a line fits almost exactly.
    """

    x: Frame
    y: Frame

    @classmethod
    def from_rows(cls, rows: Array, weights: Array | None, *, centred: bool) -> "RegressionKernel":
        """The kernel for data like ``rows``; a held intercept needs uncentred predictors."""
        x = Frame.from_rows(rows[:, :-1], weights, common_scale=False, find_collinear=centred)
        y = Frame.from_rows(rows[:, -1:], weights, common_scale=False, find_collinear=False)
        if not centred:
            x = replace(
                x, centre=0 * x.centre, informative=np.count_nonzero(rows[:, :-1], axis=0) > 0
            )
        return cls(x, y)

    @classmethod
    def from_params(cls, params: Params) -> "RegressionKernel":
        """A kernel that evaluates ``params`` in the user's own units."""

        def unit(d: int) -> Frame:
            return Frame.from_components(
                np.ones(1), np.zeros((1, d)), np.ones((1, d)), common_scale=False
            )

        return cls(unit(params["coefs"].shape[1]), unit(1))

    @property
    def n_features(self) -> int:
        return len(self.x.centre)

    @property
    def n_statistics(self) -> int:
        return (self.n_features + 2) ** 2

    @cached_property
    def sizes(self) -> Sizes:
        least = 2 + int(self.x.informative.sum())
        return Sizes(least, least)

    @property
    def name(self) -> str:
        return "a mixture of regressions"

    def shapes(self, n_components: int) -> dict[str, tuple[int, ...]]:
        k = n_components
        return {"intercepts": (k,), "coefs": (k, self.n_features), "scales": (k,)}

    def count_parameters(self, n_components: int) -> dict[str, int]:
        k = n_components
        return {"intercepts": k, "coefs": k * int(self.x.informative.sum()), "scales": k}

    def encode(self, params: Params, n_components: int) -> Params:
        encoded, unit = dict(params), self.y.scale[0]
        if "intercepts" in params:
            lift = params["coefs"] @ self.x.centre if "coefs" in params else 0.0
            encoded["intercepts"] = (params["intercepts"] + lift - self.y.centre[0]) / unit
        if "coefs" in params:
            encoded["coefs"] = params["coefs"] * self.x.scale / unit
        if "scales" in params:
            encoded["scales"] = params["scales"] / unit
        return encoded

    def decode(self, params: Params) -> Params:
        unit = self.y.scale[0]
        coefs = params["coefs"] * unit / self.x.scale
        intercepts = params["intercepts"] * unit + self.y.centre[0] - coefs @ self.x.centre
        return {
            **params,
            "intercepts": intercepts,
            "coefs": coefs,
            "scales": params["scales"] * unit,
        }

    def neutral(self) -> Params:
        return {
            "intercepts": np.zeros(1),
            "coefs": np.zeros((1, self.n_features)),
            "scales": np.ones(1),
        }

    def prepare(self, X: Matrix) -> Array:
        table = np.ones((self.n_features + 2, len(X)))
        table[1:-1] = ((X[:, :-1] - self.x.centre) / self.x.scale).T
        table[-1] = (X[:, -1] - self.y.centre) / self.y.scale
        return table.clip(-1e60, 1e60, out=table)

    @cached_property
    def cost(self) -> Cost:
        d = self.n_features
        return replace(super().cost, prepared=d + 2, row_values=0, density_values=d + 4)

    @property
    def constant_log_base(self) -> float:
        return -float(np.log(np.sqrt(2 * np.pi) * self.y.scale[0]))

    def unitless_base(self, X: Matrix) -> float:
        return 0.0

    def coefficients(self, params: Params) -> Array:
        heads = np.stack([np.log(params["weights"] / params["scales"]), params["scales"]], axis=-1)
        return np.concatenate([heads, _lines(params)], axis=-1)

    def evaluate(self, prepared: Array, coefficients: Array) -> tuple[Array, Opaque]:
        residuals = prepared[-1] - coefficients[:, 2:] @ prepared[:-1]
        log_joint = coefficients[:, :1] - 0.5 * (residuals / coefficients[:, 1:2]) ** 2
        return log_joint, (prepared[:-1], residuals)

    def statistics(self, context: Opaque, memberships: Array) -> Array:
        design, residuals = context
        weighted = memberships * residuals
        products = np.empty((len(memberships), len(design) + 1, len(design) + 1))
        products[:, :-1, :-1] = (design * memberships[:, None]) @ design.T
        products[:, -1, :-1] = products[:, :-1, -1] = weighted @ design.T
        products[:, -1, -1] = np.einsum("kn,kn->k", weighted, residuals)
        return products.reshape(len(memberships), -1)

    def _matrices(self, statistics: Array) -> Array:
        return statistics.reshape(*statistics.shape[:-1], self.n_features + 2, -1)

    @cached_property
    def _identity(self) -> Array:
        return np.eye(self.n_features + 1)

    def _least_squares(self, statistics: Array, held: Params) -> tuple[Array, Array, Array, Array]:
        """Counts, the mean products of the free terms, the step of each line, and its variance."""
        counts, moments = split_counts(statistics)
        moments = self._matrices(moments)
        free = np.r_["intercepts" not in held, self.x.informative & ("coefs" not in held)]
        gram, slopes = moments[..., :-1, :-1] * np.outer(free, free), moments[..., :-1, -1] * free
        # A ridge on the step, not on the line, leaves the fixed point unbiased.
        gram = gram + self._identity * (1e-12 * gram + 1e-30 + ~free)
        steps = np.linalg.solve(gram, slopes[..., None])[..., 0]
        squares = moments[..., -1, -1]
        return (
            counts,
            gram * np.outer(free, free),
            steps,
            np.maximum(squares - (steps * slopes).sum(axis=-1), 1e-14 * squares),
        )

    def maximize(self, statistics: Array, params: Params, held: Params) -> Params:
        counts, _, steps, variances = self._least_squares(statistics, held)
        variances = variances + self.y.floor[0]
        if self.restraint.resolved:
            variances = np.maximum(variances, self.y.rounding_variance[0])
        if self.restraint.pull is not None:
            target, share, _ = self.restraint.pull.plausible(variances[..., None], counts)
            variances = variances + (share * (target - variances[..., None]))[..., 0]
        return _from_lines(_lines(params) + steps, variances)

    def draw_parameters(
        self,
        statistics: Array,
        params: Params,
        held: Params,
        pilot: Params,
        rng: np.random.Generator,
    ) -> Params:
        counts, gram, steps, variances = self._least_squares(statistics, held)
        free = gram.diagonal(axis1=1, axis2=2) > 0
        gram, fitted = gram * counts[:, None, None], _lines(params) + steps
        # Zellner's prior, about a pilot fit's mean line and ten times as wide as its lines lie.
        centre, design = pilot["weights"] @ _lines(pilot), gram.sum(axis=0) / counts.sum()
        gaps, tightest = _lines(pilot) - centre, pilot["scales"].min() ** 2
        prior = design * 0.01 / (1 + (gaps @ design * gaps).sum(axis=1).max() / tightest)
        precision, gaps = gram + prior + self._identity * ~free[:, None], (fitted - centre) * free
        pull = np.linalg.solve(precision, (gaps @ prior)[..., None])[..., 0]
        squares = counts * variances + ((gaps - pull) @ prior * gaps).sum(axis=1)
        # The line's prior scales with the variance, yet should not count as rows.
        freedom = np.maximum(1 + counts - free.sum(axis=1), 1)
        variances = (tightest + squares) / rng.chisquare(freedom)
        variances = held["scales"] ** 2 if "scales" in held else variances
        upper = np.linalg.cholesky(precision).swapaxes(1, 2)
        noise = np.linalg.solve(upper, rng.standard_normal((*fitted.shape, 1)))[..., 0] * free
        return _from_lines(fitted - pull + np.sqrt(variances)[:, None] * noise, variances)

    def natural(self, params: Params, at: Params) -> Array:
        steps = _lines(params) - _lines(at)
        residual = np.concatenate([-steps, np.ones_like(steps[..., :1])], axis=-1)
        residual = residual / params["scales"][..., None]
        natural = -0.5 * residual[..., :, None] * residual[..., None, :]
        natural[..., 0, 0] += np.log(params["weights"] / params["scales"])
        return natural.reshape(*natural.shape[:-2], -1)

    def rebase(self, statistics: Array, old: Params, new: Params) -> Array:
        products = self._matrices(statistics)
        change = np.broadcast_to(np.eye(self.n_features + 2), products.shape).copy()
        change[..., -1, :-1] = _lines(old) - _lines(new)
        return (change @ products @ change.swapaxes(-1, -2)).reshape(statistics.shape)

    def admit(self, params: Params, held: Params, fallback: Params | None) -> Params | None:
        return params if contains("positive", params["scales"]).all() else None

    def implausibility(self, counts: Array, params: Params) -> Array | float:
        variances = params["scales"][..., None] ** 2
        return (
            0.0
            if self.restraint.pull is None
            else self.restraint.pull.implausibility(variances, counts)
        )

    def tie_excess(self, params: Params) -> Array:
        return tie_excess(params["scales"][..., None] ** 2, self.y.rounding_variance)

    def collapsed(self, statistics: Array, params: Params, held: Params) -> Array:
        variances = self._least_squares(statistics, held)[-1]
        return (variances < max(self.y.tie_variance[0], 1e-24)) & ("scales" not in held)

    def charts(self, params: Params) -> dict[str, Chart]:
        scales, free = params["scales"], np.eye(self.n_features)[:, self.x.informative]
        return {
            "intercepts": entrywise_chart("real", params["intercepts"], scales),
            "coefs": linear_chart(params["coefs"], scales[:, None, None] * free),
            "scales": entrywise_chart("positive", scales),
        }

    def locations(self, params: Params) -> Array:
        return _lines(params)

    def coordinates(self, X: Matrix) -> Matrix:
        return self.prepare(X)[np.r_[False, self.x.informative, True]].T


def _lines(params: Params) -> Array:
    return np.concatenate([params["intercepts"][..., None], params["coefs"]], axis=-1)


def _from_lines(lines: Array, variances: Array) -> Params:
    return {"intercepts": lines[..., 0], "coefs": lines[..., 1:], "scales": np.sqrt(variances)}
