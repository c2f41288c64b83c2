"""
Pearson's crabs, from their bins
================================

The ratio of forehead to body length in 1,000 crabs from Naples, measured by Weldon. Pearson (1894)
fitted two normal curves to these counts, the first use of a mixture. Each bin is a pair of bounds.
"""

import matplotlib.pyplot as plt
import numpy as np

from skstochem import CensoredMixture

counts = np.array(
    [
        1,
        3,
        5,
        2,
        7,
        10,
        13,
        19,
        20,
        25,
        40,
        31,
        60,
        62,
        54,
        74,
        84,
        86,
        96,
        85,
        75,
        47,
        43,
        24,
        19,
        9,
        5,
        0,
        1,
    ]
)
edges = 0.5795 + 0.004 * np.arange(len(counts) + 1)
bounds = np.column_stack([np.r_[-np.inf, edges[1:-1]], np.r_[edges[1:-1], np.inf]])
model = CensoredMixture(2, random_state=0).fit(bounds, sample_weight=counts)
print(model.summary(bounds, sample_weight=counts))

expected = counts.sum() * np.diff(model.cdf(bounds))
_, ax = plt.subplots(layout="constrained")
ax.stairs(counts, edges, fill=True, color="0.85", label="crabs")
ax.plot(edges[:-1] + 0.002, expected * model.predict_proba(bounds), "--")
ax.plot(edges[:-1] + 0.002, expected, "k", label="mixture")
ax.set(xlabel="forehead over body length", ylabel="count")
ax.legend()
plt.show()
