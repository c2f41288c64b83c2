"""Gaussian and log-normal components: covariance models, passes over rows, missing entries."""
