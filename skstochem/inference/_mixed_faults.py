"""What to tell the user about a mixed-effects fit that the data does not determine."""

from collections.abc import Iterator, Sequence
from itertools import compress

from skstochem._typing import Array, Params
from skstochem.models.mixed._curves import Curves
from skstochem.models.mixed._identifiability import (
    constant_within_groups,
    groups_separate,
    inert,
    scale_collapsed,
    separated,
    variances_confounded,
)

_MOST_NAMES = 6


def mixed_faults(
    curves: Curves, params: Params, names: Sequence[str], basis: Array, diagonal: bool
) -> Iterator[str]:
    """A message for each fault. ``names`` are the free parameters', the random ones first."""

    def listed(chosen: Array) -> str:
        own = list(compress(names, chosen))
        return ", ".join(own[:_MOST_NAMES]) + " and others" * (len(own) > _MOST_NAMES)

    if (unbounded := separated(curves, basis)).any():
        yield (
            f"The likelihood has no finite maximum in {listed(unbounded)}: the regressors separate "
            "the responses, as when a level has only successes, zeros or censored values. Drop "
            "that column or those rows, or merge the level with another."
        )
    if groups_separate(curves):
        yield (
            "The groups separate the responses: each has only successes or only failures, so the "
            "effects' variance may have no finite maximum. Model one response for each group."
        )
    if scale_collapsed(curves, params):
        yield (
            "The curves pass through every y, so the scale has collapsed to zero. Check that y "
            "varies within groups, and that no column of X is computed from it."
        )
    if (stuck := inert(curves, params)).any():
        yield (
            f"The data does not determine {listed(stuck)}: at the estimate, a change there leaves "
            "the curves as they are. Give a start on the scale of the data, or remove a parameter."
        )
    constant = constant_within_groups(curves, basis, params["means"].shape[1])
    if variances_confounded(curves, params, diagonal):
        yield (
            "The variances are not identified: other values fit as well. The groups have too few "
            "rows for their random parameters, or a random slope's column does not vary within "
            "them. Check group, or make fewer parameters random."
        )
    elif constant.sum() > 1:
        yield (
            f"The variances of {listed(constant)} are barely identified, since their columns are "
            "constant within every group. Leave all but one of them out of random."
        )
