"""A lower bound on life where nothing has failed.

For an assumed beta, the chance that no unit fails is exp(-sum(age^beta) / eta^beta). The bound is
the eta at which that chance is 1 - confidence, so it is one-sided.
"""

from collections.abc import Iterable

import numpy as np

from reliability_core.groups import Integers
from reliability_core.life.estimates import LOG_B10_HAZARD, Estimates
from reliability_core.life.lives import Lives


def least_life(
    lives: Lives, groups: Integers, betas: Iterable[float], confidence: float
) -> Estimates:
    """Lower bounds on eta and B10 for these groups, which hold for each of `betas`."""
    chosen = lives.take(groups)
    log_eta, log_b10 = np.full(groups.size, np.inf), np.full(groups.size, np.inf)
    for beta in betas:
        exposure = chosen.exposure.sums(np.full(groups.size, beta))[0]
        bound = chosen.log_longest + np.log(exposure / -np.log1p(-confidence)) / beta
        log_eta = np.minimum(log_eta, bound)
        log_b10 = np.minimum(log_b10, bound + LOG_B10_HAZARD / beta)
    with np.errstate(over="ignore"):
        return {"eta_lower": np.exp(log_eta), "b10_lower": np.exp(log_b10)}
