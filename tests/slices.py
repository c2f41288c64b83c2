"""A product that is too slow to run whole by default."""

import pytest

_Parameters = type(pytest.param())


def sliced(cases, stride, start=0):
    """Cases for ``parametrize``, of which one in ``stride`` runs without ``--full``."""
    cases = [case if isinstance(case, _Parameters) else pytest.param(case) for case in cases]
    return [
        pytest.param(*case.values, id=case.id, marks=[*case.marks, pytest.mark.full])
        if (i - start) % stride
        else case
        for i, case in enumerate(cases)
    ]
