"""The work behind ``MixtureSelector`` and ``likelihood_ratio_test``."""
