"""Other programs' answers on public data."""

import pytest

from tests.references import KEYS, fit_reference


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("key", KEYS)
def test_reference(key):
    # Nine seeds in ten reach each, so four all miss less than once in 10,000.
    for seed in range(4):
        entry, model, _, gap = fit_reference(key, seed)
        if gap > -0.02:
            break
    assert gap > -0.02
    assert model.log_likelihood_ < entry["loglik"] + 0.02
    assert model.n_parameters_ == entry["n_parameters"]
