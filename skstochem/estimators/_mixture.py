"""The main estimator."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sklearn.utils import Tags

from skstochem._arguments import as_generator, check_count
from skstochem._typing import Array, Params, Seed
from skstochem.estimators._density import DensityMixture
from skstochem.estimators._family_input import read_for_family
from skstochem.estimators._memory import check_model_size
from skstochem.families._base import Family
from skstochem.families._kernel import Kernel
from skstochem.families._registry import FAMILIES, make_family
from skstochem.models._rows import Rows


class StochasticEMMixture(DensityMixture):
    """A finite mixture fitted by EM or a stochastic version of it.

    By default ``fit`` makes several short runs on whitened data, improves the best by splitting
    and merging components, anneals it briefly and finishes with accelerated EM. With an explicit
    start it makes one plain run and keeps the components in the order given. Otherwise they are
    sorted by their mean (or first parameter) in the first column, then the second, and so on.

    Parameters
    ----------
    n_components : int, default=1
        The number of components.
    family : str or Family, default="gaussian"
        ``"gaussian"``, ``"poisson"``, ``"exponential"``, ``"gamma"``, ``"lognormal"``,
        ``"bernoulli"``, ``"binomial"``, ``"multinomial"``, ``"categorical"``, or an object from
        :mod:`skstochem.families`.
    covariance_type : str, default="full"
        ``"full"``, ``"tied"``, ``"diag"``, ``"spherical"``, or one of mclust's fourteen models,
        ``"EII"`` to ``"VVV"``.
    algorithm : str, default="saem"
        ``"em"``, ``"sem"``, ``"saem"``, ``"mcem"``, ``"cem"``, ``"sage"``, ``"incremental"`` or
        ``"data-augmentation"``.
    schedule : callable, optional
        The temperature of each iteration of SAEM and MCEM: an object from
        :mod:`skstochem.schedules` or any ``r -> gamma``. The default is Celeux and Diebolt's.
    acceleration : {"auto", "squarem", "aitken", "lansky-casella"} or None, default="auto"
        For ``"em"`` and the polish. ``"auto"`` does not accelerate when ``tol=0``.
    polish : bool, default=True
        End a stochastic run with EM from its best iterate. If False, the result is the last
        iterate, or for SEM and data augmentation the mean of the chain's second half.
    split_merge : bool or "auto", default="auto"
        Improve each start by splitting and merging. ``"auto"``: yes, unless there is an explicit
        start or there are known labels.
    n_init : int or "auto", default="auto"
        ``"auto"`` races 4 to 16 short runs and continues the best. A number makes that many
        complete restarts, each from one start.
    init_params : str or array-like of shape (n_samples,), default="auto"
        ``"auto"``, ``"kmeans"``, ``"k-means++"``, ``"random"``, ``"random_from_data"``,
        ``"random_partition"``, or initial labels (-1 leaves a row out).
    weights_init : array-like of shape (n_components,), optional
        Initial weights.
    means_init : array-like of shape (n_components, n_features), optional
        Initial Gaussian means.
    precisions_init : array-like, optional
        Initial Gaussian precisions, shaped like ``precisions_``.
    params_init : dict, optional
        Initial values of any family by name, such as ``{"rates": [[1.0], [2.5]]}``.
    fixed : tuple of str, optional
        Parameters held at their initial values, such as ``("weights", "covariances")``.
    min_component_size : float or "auto", default="auto"
        The papers' threshold, in rows; a value below 1 is a share of the rows. ``"auto"`` is the
        fewest that determine a component: ``n_features + 1`` for full covariances.
    on_small_component : {"redraw", "drop", "raise"}, default="redraw"
        Below the threshold: draw the labels again, start afresh with one component fewer, or
        raise :class:`~skstochem.exceptions.SmallComponentError`.
    reg_covar : float or "auto", default="auto"
        A number is added to every variance, as in scikit-learn. ``"auto"`` adds a millionth of
        the squared resolution of each column, so that units do not matter.
    tol : float, default=1e-8
        Stop when the mean log-likelihood changes by less. 0 runs all ``max_iter`` iterations.
    max_iter : int, default=1000
        The most iterations of the algorithm, and again of the polish.
    warm_start : bool, default=False
        Start from the earlier fit, if there is one.
    random_state : int, RandomState or Generator, optional
        The source of randomness.
    n_jobs : int, optional
        Parallel jobs for ``n_init`` restarts and the bootstrap. It never changes the result.
        Threads over rows follow threadpoolctl's limit instead.
    verbose : int, default=0
        1 prints the stages and every tenth iteration; 2 prints every iteration.

    Attributes
    ----------
    weights_ : ndarray of shape (n_components_,)
        The mixing weights.
    means_, covariances_, precisions_, precisions_cholesky_ : ndarray
        Gaussian parameters in ``GaussianMixture``'s shapes; mclust's models give one full matrix
        a component. Other families set their own, such as ``rates_``.
    labels_ : ndarray of shape (n_samples,)
        The most probable component of each training row.
    n_components_ : int
        The number of components that remain.
    n_parameters_ : int
        The number of free parameters.
    log_likelihood_ : float
        The weighted total at the returned parameters.
    lower_bound_ : float
        The mean log-likelihood: at the start of the last iteration if that is an EM step, as in
        ``GaussianMixture``, and otherwise at the returned parameters.
    lower_bounds_ : list of float
        The mean log-likelihood at the start of each iteration.
    history_ : dict of ndarray
        ``"log_likelihood"``, ``"temperature"`` and ``"n_evaluations"`` of each iteration of the
        winning run, which begins where the search ends.
    n_iter_, n_evaluations_ : int
        That run's iterations, and its evaluations of the EM map.
    converged_ : bool
        Whether that run met its stopping rule.
    degenerate_ : bool
        Whether a component is too small or has collapsed.
    n_failed_starts_ : int
        Starts discarded because they collapsed or failed.
    chain_, chain_std_ : dict of ndarray
        For SEM and data augmentation: every iterate, and the spread of the second half. SEM's
        spread is smaller than a standard error.
    family_ : Family
        The fitted family.
    fixed_ : tuple of str
        The parameters that were held.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of str
        Their names, if X had any.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skstochem import StochasticEMMixture
    >>> model = StochasticEMMixture(3, random_state=0).fit(load_iris().data)
    >>> model.weights_.round(2)
    array([0.33, 0.3 , 0.37])
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        family: str | Family = "gaussian",
        covariance_type: str = "full",
        algorithm: str = "saem",
        schedule: Callable[[int], float] | None = None,
        acceleration: str | None = "auto",
        polish: bool = True,
        split_merge: bool | str = "auto",
        n_init: int | str = "auto",
        init_params: Any = "auto",
        weights_init: Any = None,
        means_init: Any = None,
        precisions_init: Any = None,
        params_init: Mapping[str, Any] | None = None,
        fixed: Sequence[str] | None = None,
        min_component_size: float | str = "auto",
        on_small_component: str = "redraw",
        reg_covar: float | str = "auto",
        tol: float = 1e-8,
        max_iter: int = 1000,
        warm_start: bool = False,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.family = family
        self.covariance_type = covariance_type
        self.algorithm = algorithm
        self.schedule = schedule
        self.acceleration = acceleration
        self.polish = polish
        self.split_merge = split_merge
        self.n_init = n_init
        self.init_params = init_params
        self.weights_init = weights_init
        self.means_init = means_init
        self.precisions_init = precisions_init
        self.params_init = params_init
        self.fixed = fixed
        self.min_component_size = min_component_size
        self.on_small_component = on_small_component
        self.reg_covar = reg_covar
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # Tags are read before fit has had the chance to refuse a bad family.
        family = FAMILIES.get(self.family) if isinstance(self.family, str) else self.family
        tags.input_tags.allow_nan = getattr(family, "_accepts_missing", False)
        tags.input_tags.sparse = getattr(family, "_accepts_sparse", False)
        return tags

    def _read(self, X: Any, y: Any, sample_weight: Any, *, reset: bool = False) -> Any:
        if reset:
            self.family_ = make_family(self.family)
            self.family_._configure(self.covariance_type, self.reg_covar)
        rows = read_for_family(self, X, sample_weight, reset=reset)
        if reset:
            size = self.family_._values_per_component(rows.n_columns)
            check_model_size(self.n_components, rows.n_columns, size)
        return rows

    def _training_kernel(self, sample: Rows, rows: Any) -> Kernel:
        return self.family_._kernel(sample.X, sample.weights, rows.has_missing)

    def _fitted_kernel(self, params: Params, rows: Any) -> Kernel:
        return self.family_._fitted_kernel(params, rows.has_missing)

    def _derived_attributes(self, params: Params) -> Params:
        return self.family_._derived_attributes(params)

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> tuple[Array, Array]:
        """Draw rows from the fitted mixture, in random order.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState or Generator, optional
            The source of randomness; by default the estimator's.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The rows.
        labels : ndarray of shape (n_samples,)
            The component that produced each.
        """
        params = self._fitted_params()
        check_count(n_samples, "n_samples")
        rng = as_generator(self.random_state if random_state is None else random_state)
        weights = params["weights"]
        labels = rng.choice(len(weights), size=n_samples, p=weights / weights.sum())
        return self.family_._sample(params, labels, rng), labels
