"""Overhaul under minimal repair: only an overhaul, every t, makes the item new.

That costs (cost_overhaul + cost_repair (t / eta)^beta) / t per unit of age.
"""

import numpy as np
from numpy.typing import ArrayLike

from reliability_core.groups import Floats


def overhaul_cost_rate(
    age: ArrayLike,
    beta: ArrayLike,
    eta: ArrayLike,
    cost_overhaul: ArrayLike,
    cost_repair: ArrayLike,
) -> Floats:
    """Cost per unit of age when overhauling at `age`."""
    repairs = np.power(np.divide(age, eta), beta)
    cost = np.add(cost_overhaul, np.multiply(cost_repair, repairs))
    return np.asarray(np.divide(cost, age), dtype=np.float64)


def best_overhaul_age(
    beta: ArrayLike, eta: ArrayLike, cost_overhaul: ArrayLike, cost_repair: ArrayLike
) -> Floats:
    """eta (cost_overhaul / (cost_repair (beta - 1)))^(1 / beta); infinite unless beta > 1."""
    shape = np.asarray(beta, dtype=np.float64)
    with np.errstate(divide="ignore"):
        repairs = np.divide(cost_overhaul, cost_repair) / np.maximum(shape - 1, 0)
    age: Floats = np.multiply(eta, repairs ** (1 / shape))
    return age
