"""Regressions as components. A row holds the predictors, then the response."""
