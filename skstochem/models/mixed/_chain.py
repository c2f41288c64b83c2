"""Mixed effects as a model for the engine: a Markov chain in place of the E step."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skstochem._typing import Array, Params
from skstochem.engine._trees import average, interpolate
from skstochem.kernels._newton import damping
from skstochem.kernels._resolution import at_least
from skstochem.models.mixed._curves import Curves, log_priors, times
from skstochem.models.mixed._modes import (
    find_modes,
    locations,
    marginal_information,
    relocated,
    whitening,
)

_WALKS = 3
_ACCEPTANCE = 0.35
# No variance falls below this share of itself in an iteration, which anneals a wide start.
_COOLING = 0.9
_MOST_HALVINGS = 20


class State(NamedTuple):
    """The chains' effects, and what tunes their proposals: running means for each group."""

    effects: Array
    fixed: Array  # the last fixed parameters at which the function had values
    information: tuple[Array, Array, Array]  # own, cross and fixed
    log_steps: Array
    n_sweeps: int


@dataclass(frozen=True)
class MixedModel:
    """Variances have sufficient statistics; locations get their slope and information.

    Plain EM moves a fixed parameter only as far as the drawn effects allow, which is very little
    where they can stand in for it. So each slope is corrected by how the effects would follow. The
    correction has a mean of zero, and in a linear model it removes all Monte Carlo noise.
    """

    curves: Curves
    diagonal: bool
    n_chains: int

    @property
    def most_draws(self) -> int:
        return max(128, 32 * self.n_chains)

    def advance(
        self, params: Params, state: State | None, rng: np.random.Generator, n_draws: int
    ) -> tuple[Params, None, State]:
        state = state or self._first_state(params)
        usable, heights = self._usable(params, state)
        parts = []
        for _ in range(math.ceil(n_draws / self.n_chains)):
            state, heights = self._sweep(usable, state, heights, rng)
            statistics, state = self._statistics(usable, state, rng)
            parts.append(statistics)
        statistics = parts[0] if len(parts) == 1 else average(parts)
        return self.rebase(statistics, usable, params), None, state._replace(fixed=usable["fixed"])

    def _first_state(self, params: Params) -> State:
        modes = find_modes(self.curves, params)
        heights = self.curves.log_likelihoods(modes.effects, params) + self._by_class(
            modes.effects, params, own=True
        )
        best = heights.argmax(axis=0), np.arange(self.curves.n_groups)
        effects = np.repeat(modes.effects[best][None], self.n_chains, axis=0)
        steps = np.full(self.curves.n_groups, np.log(2 / np.sqrt(effects.shape[-1])))
        return State(
            effects, params["fixed"], (modes.own[best], modes.cross[best], modes.fixed), steps, 0
        )

    def _usable(self, params: Params, state: State) -> tuple[Params, Array]:
        """The parameters, moved back if need be to where the function has values."""
        for _ in range(_MOST_HALVINGS):
            heights = self.curves.log_likelihoods(state.effects, params)
            if np.isfinite(heights).all():
                break
            params = {**params, "fixed": (params["fixed"] + state.fixed) / 2}
        return params, heights

    def _by_class(self, effects: Array, params: Params, own: bool = False) -> Array:
        """Log of weight times density, for each class; with ``own``, at its own effects."""
        shape = (-1, *[1] * (effects.ndim - 1 - own))
        means = params["means"].reshape(*shape, effects.shape[-1])
        return np.log(params["weights"]).reshape(shape) + log_priors(
            effects, means, params["covariance"]
        )

    def _sweep(
        self, params: Params, state: State, heights: Array, rng: np.random.Generator
    ) -> tuple[State, Array]:
        """One proposal from the population, then random walks shaped by each group's posterior."""
        effects, shape = state.effects, state.effects.shape

        def accepted(proposed: Array, odds: Array | float) -> Array:
            nonlocal effects, heights
            other = self.curves.log_likelihoods(proposed, params)
            with np.errstate(invalid="ignore"):
                wins = other + odds - heights > -rng.exponential(size=shape[:2])
            effects, heights = (
                np.where(wins[..., None], proposed, effects),
                np.where(wins, other, heights),
            )
            return wins

        def log_prior(values: Array) -> Array:
            return np.logaddexp.reduce(self._by_class(values, params), axis=0)

        labels = np.searchsorted(params["weights"].cumsum()[:-1], rng.random(shape[:2]))
        noise = rng.standard_normal(shape) @ np.linalg.cholesky(params["covariance"]).T
        accepted(params["means"][labels] + noise, 0.0)
        spread = np.linalg.inv(state.information[0] + np.linalg.inv(params["covariance"]))
        roots = np.linalg.cholesky(spread) * np.exp(state.log_steps)[:, None, None]
        prior, rate = log_prior(effects), 0.0
        for _ in range(_WALKS):
            proposed = effects + times(roots, rng.standard_normal(shape))
            wins = accepted(proposed, (other := log_prior(proposed)) - prior)
            prior, rate = np.where(wins, other, prior), rate + wins.mean(axis=0) / _WALKS
        log_steps = state.log_steps + (rate - _ACCEPTANCE) / np.sqrt(1 + state.n_sweeps)
        return state._replace(
            effects=effects, log_steps=log_steps, n_sweeps=state.n_sweeps + 1
        ), heights

    def _statistics(
        self, params: Params, state: State, rng: np.random.Generator
    ) -> tuple[Params, State]:
        k, local = len(params["weights"]), self.curves.linearised(state.effects, params)
        by_class = self._by_class(state.effects, params)
        labels = (by_class + rng.gumbel(size=by_class.shape)).argmax(axis=0)
        shares, gaps = np.eye(k)[labels] / self.n_chains, state.effects - params["means"][labels]
        # The information is that of earlier sweeps, or the correction would not average to zero.
        (own, cross, fixed), precision = state.information, np.linalg.inv(params["covariance"])
        follow = times(np.linalg.inv(own + precision), local.own_slopes - gaps @ precision)
        mean_slopes = np.einsum("cnk,cnq->kq", shares, gaps + follow) @ precision
        fixed_slopes = local.fixed_slopes - np.einsum("nqp,nq->p", cross, follow.mean(axis=0))
        statistics = {
            "counts": shares.sum(axis=(0, 1)),
            "scatter": np.einsum("cna,cnb->ab", gaps, gaps) / self.n_chains,
            "squares": np.array(local.squares),
            "slopes": np.r_[mean_slopes.ravel(), fixed_slopes],
            "information": marginal_information(own, cross, fixed, shares.sum(axis=0).T, precision),
        }
        now = local.own.mean(axis=0), local.cross.mean(axis=0), local.fixed
        return statistics, state._replace(
            information=interpolate(state.information, now, state.n_sweeps**-0.5)
        )

    def maximize(self, statistics: Params, params: Params) -> Params:
        n_groups, axes = self.curves.n_groups, whitening(statistics["information"])
        # A step is at most one group's standard error long, since the model is not linear.
        steps = axes.T @ statistics["slopes"]
        steps *= damping(np.sqrt(steps @ steps), np.sqrt(n_groups))
        covariance = statistics["scatter"] / n_groups
        covariance = np.diag(np.diag(covariance)) if self.diagonal else covariance
        covariance = at_least(covariance, np.linalg.cholesky(_COOLING * params["covariance"]))
        variance = max(
            statistics["squares"] / self.curves.weights.sum(), _COOLING * params["scale"] ** 2
        )
        counts = statistics["counts"] + 0.01
        return relocated(params, locations(params) + axes @ steps) | {
            "weights": counts / counts.sum(),
            "covariance": covariance,
            "scale": np.sqrt(variance) if self.curves.observations.has_scale else params["scale"],
        }

    def rebase(self, statistics: Params, old: Params, new: Params) -> Params:
        change = statistics["information"] @ (locations(new) - locations(old))
        return {**statistics, "slopes": statistics["slopes"] - change}
