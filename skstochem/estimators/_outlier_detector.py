"""Anomaly scores from a mixture of the ordinary rows."""

from copy import deepcopy
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from scipy.special import logsumexp
from sklearn.base import BaseEstimator, OutlierMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from skstochem._arguments import as_generator, draw_seed, is_auto
from skstochem._reports import unreported
from skstochem._typing import Array, Seed
from skstochem.estimators._atomic import all_or_nothing
from skstochem.estimators._density import DensityMixture
from skstochem.estimators._mixture import StochasticEMMixture
from skstochem.estimators._selector import MixtureSelector
from skstochem.families._uniform import Uniform
from skstochem.inputs._by_row import read_weights
from skstochem.inputs._containers import gathered
from skstochem.models._outliers import SUSPECT, fence, ordinary_components, quantile
from skstochem.rows._rows import Rows
from skstochem.rows._source import in_memory


@dataclass(repr=False, eq=False)
class MixtureOutlierDetector(OutlierMixin, BaseEstimator):
    """Score rows by their density under a mixture of the ordinary ones.

    Outliers in the training rows would widen a component or take one, and so look ordinary. The
    mixture is therefore fitted three times: to all rows, to their core, and to all that the core
    finds ordinary. Throughout, the smallest components give no density if they lie apart from the
    rest and together hold no more than the ``contamination``, or a tenth of the rows.

    Parameters
    ----------
    estimator : StochasticEMMixture or MixtureSelector, optional
        The mixture, which is cloned. By default, up to eight Gaussians chosen by BIC.
    contamination : "auto" or float, default="auto"
        The share of outliers in the training rows, up to 0.5. ``"auto"`` flags a score that is
        more than three interquartile ranges under the lower quartile.
    random_state : int, RandomState or Generator, optional
        The source of randomness; by default the estimator's.

    Attributes
    ----------
    estimator_ : estimator
        The mixture of the ordinary rows.
    ordinary_components_ : ndarray of bool
        Which of its components count towards the scores.
    offset_ : float
        The score under which a row is an outlier.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of str
        Their names, if X had any.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skstochem import MixtureOutlierDetector
    >>> detector = MixtureOutlierDetector(random_state=0).fit(load_iris().data)
    >>> detector.predict([[5.0, 3.4, 1.5, 0.2], [5.0, 3.4, 1.5, 2.0]])
    array([ 1, -1])
    """

    estimator: Any = None
    contamination: float | str = "auto"
    _: KW_ONLY
    random_state: Seed = None

    @property
    def _template(self) -> Any:
        if self.estimator is not None:
            return self.estimator
        return MixtureSelector(StochasticEMMixture(), (1, 2, 3, 5, 8), criterion="bic")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = deepcopy(get_tags(self._template).input_tags)
        return tags

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit the mixture and the threshold.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data, which may hold outliers.
        y : ignored
            Present for scikit-learn's conventions.
        sample_weight : array-like of shape (n_samples,), optional
            Frequencies.

        Returns
        -------
        self
            The fitted detector.
        """
        share, X = self._share(), gathered(X)
        template = self._seeded()
        with all_or_nothing(self), unreported():
            self._fit_mixture(template, X, sample_weight, share)
            scores = self.score_samples(X)
            weights = Rows(scores, read_weights(sample_weight, len(scores))).dense_weights
            core = scores >= max(
                quantile(scores, weights, share or SUSPECT), fence(scores, weights)
            )
            self._fit_mixture(template, X, weights * core, share, weights)
            ordinary = self.score_samples(X) >= self._threshold(X, weights, share)
            self._fit_mixture(template, X, weights * ordinary, share, weights)
            self.offset_ = self._threshold(X, weights, share)
        return self

    def _share(self) -> float | None:
        share = self.contamination
        if is_auto(share):
            return None
        if not isinstance(share, Real) or not 0 < float(share) <= 0.5:
            raise ValueError(f"contamination must be 'auto' or in (0, 0.5], got {share!r}.")
        return float(share)

    def _seeded(self) -> Any:
        template = self._template
        inner = template._template if isinstance(template, MixtureSelector) else template
        if not isinstance(inner, DensityMixture):
            raise TypeError(
                "estimator must be a StochasticEMMixture or a MixtureSelector of one, got "
                f"{type(inner).__name__}."
            )
        template = clone(template)
        if self.random_state is not None:
            template.set_params(random_state=draw_seed(as_generator(self.random_state)))
        return template

    def _fit_mixture(
        self, template: Any, X: Any, kept: Any, share: float | None, weights: Array | None = None
    ) -> None:
        self.estimator_ = model = clone(template).fit(X, sample_weight=kept)
        log_joint = self._log_joint(X)
        weights = (
            Rows(log_joint, read_weights(kept, len(log_joint))).dense_weights
            if weights is None
            else weights
        )
        self.ordinary_components_ = ordinary_components(
            log_joint, weights, model.weights_, share or SUSPECT
        )
        if hasattr(model, "background_") and isinstance(model.background_, Uniform):
            self.ordinary_components_[-1] = False
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
            if hasattr(model, name):
                setattr(self, name, getattr(model, name))

    def _threshold(self, X: Any, weights: Array, share: float | None) -> float:
        scores = self.score_samples(X)
        return fence(scores, weights) if share is None else quantile(scores, weights, share)

    def _log_joint(self, X: Any) -> Array:
        model = getattr(self.estimator_, "best_estimator_", self.estimator_)
        return model._fitted.log_joint(in_memory(model._rows(gathered(X)), "A detector"))

    def score_samples(self, X: Any) -> Array:
        """Return each row's log-density under the ordinary components; lower is stranger.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data.

        Returns
        -------
        ndarray of shape (n_samples,)
            The scores.
        """
        check_is_fitted(self, "estimator_")
        return logsumexp(self._log_joint(X)[:, self.ordinary_components_], axis=1)

    def decision_function(self, X: Any) -> Array:
        """Return :meth:`score_samples` less ``offset_``, which is negative for outliers."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: Any) -> Array:
        """Return -1 for each outlier among the rows of X, and 1 for the others."""
        return np.where(self.decision_function(X) < 0, -1, 1)
