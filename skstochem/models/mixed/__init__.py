"""Mixed effects: each group has parameters of its own, drawn from a mixture of Gaussians.

Parameters are the classes' ``weights`` and ``means``, their one ``covariance``, the ``fixed``
parameters that do not vary, and the errors' ``scale``. Effects have the shape (n_chains, n_groups,
n_random), and what belongs to rows (n_chains, n_rows). The means and the fixed parameters, end to
end, are the locations. A linear model has all of these in the working units of ``_units``.
"""
