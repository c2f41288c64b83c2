"""A subsample whose E step is corrected to agree with that of all rows at one point.

The correction gives it the slope of the whole log-likelihood there, and its own curvature is close
to the whole's. So its maximum is nearly a Newton step, at a small part of the cost of a pass.
"""

from dataclasses import dataclass, field, fields

import numpy as np

from skstochem._typing import Array, Params
from skstochem.kernels._capabilities import Differentiable, Objective, required
from skstochem.models._mixture import MixtureModel, take


@dataclass(frozen=True, kw_only=True)
class CorrectedSubsample(MixtureModel):
    """``remainder`` is the statistics of all rows at ``origin``, less the subsample's.

    The subsample's weights must add up to those of all rows.
    """

    origin: Params
    remainder: Array
    objective: Objective = field(repr=False)

    @classmethod
    def of(
        cls, subsample: MixtureModel, model: MixtureModel, params: Params
    ) -> tuple["CorrectedSubsample", float]:
        """The corrected subsample and the exact log-likelihood, from one pass at ``params``."""
        statistics, log_likelihood = model.expect(params)
        remainder = statistics - subsample.expect(params)[0]
        objective = required(model.kernel, Differentiable).objective(remainder[None], params)
        own = {each.name: getattr(subsample, each.name) for each in fields(MixtureModel)}
        corrected = cls(**own, origin=params, remainder=remainder, objective=objective)
        return corrected.sharing(subsample.blocks), float(log_likelihood)

    def expect(self, params: Params) -> tuple[Array, Array]:
        statistics, log_likelihood = super().expect(params)
        statistics = statistics + self.rebase(self.remainder, self.origin, params)
        if not statistics[:, 0].min() > 0:
            raise FloatingPointError("The correction has emptied a component.")
        return statistics, log_likelihood + np.squeeze(self.objective(take(params, None)))
