"""The share failed by a given age, under each kind of field model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliability_core.groups import Floats


@dataclass(frozen=True)
class Curves:
    """Several curves F(t) = share (1 - exp(-(t / eta)^beta)), one for each entry."""

    beta: Floats
    log_eta: Floats
    share: Floats

    def __getitem__(self, entries: slice) -> "Curves":
        return Curves(self.beta[entries], self.log_eta[entries], self.share[entries])

    def reliability(self, age: Floats) -> Floats:
        """An array like `age` for each curve."""
        beta, log_eta, share = (
            values.reshape(-1, *[1] * age.ndim) for values in (self.beta, self.log_eta, self.share)
        )
        with np.errstate(divide="ignore", over="ignore"):
            reliability: Floats = (
                1 - share + share * np.exp(-np.exp(beta * (np.log(age) - log_eta)))
            )
        return reliability


def failure_probability(fit: Mapping[str, Any], age: Floats) -> Floats:
    """F at each age, for a row of `field_params` that has estimates."""
    with np.errstate(divide="ignore", over="ignore"):
        if fit["method"] == "double_exponential":
            hazard = np.exp(-fit["curve_a"] * age ** -fit["curve_c"])
        else:
            hazard = (np.maximum(age - fit["gamma"], 0) / fit["eta"]) ** fit["beta"]
    probability: Floats = -(fit["failing_share"] or 1.0) * np.expm1(-hazard)
    return probability
