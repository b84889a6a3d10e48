"""How much the ageing model counts against the shrunk rate, judged by trials on the past."""

from typing import NamedTuple

import numpy as np

from reliability_core.forecasting.ageing import Ageing
from reliability_core.forecasting.credibility import posterior
from reliability_core.forecasting.past import TRIALS, VANTAGES, Past, in_trials, total_by
from reliability_core.forecasting.paths import count_failures
from reliability_core.forecasting.rates import Rates
from reliability_core.groups import Floats

_TRIAL_PATHS = 8
_WEIGHTS = np.linspace(0, 1, 11)
_LEANINGS = np.array([0, 3, 0, 0])
"""Log odds beforehand of all ageing to none, for: early failures that repairs undo, wear-out
that repairs undo, and a falling and a rising trend. Bursts, unlike systems and drift can pass
for any of these but wear-out."""


class Blend(NamedTuple):
    weight: Floats
    """By pair with an ageing model."""
    tried: Floats
    """By pair and trial: the failures that the blend forecast."""


def blend_models(past: Past, rates: Rates, ageing: Ageing, age_per_exposure: Floats) -> Blend:
    pair, process = ageing.pair, ageing.process
    span = in_trials(past.exposure)[past.system[pair]] * age_per_exposure[pair, None]
    is_tried = ageing.is_ready[:, :-1] & (span > 0) & (rates.tried[pair] > 0)
    row, trial = np.nonzero(is_tried)
    tried = process.take(row * len(VANTAGES) + trial)
    by_age = count_failures(tried, span[row, trial], _TRIAL_PATHS).mean * ageing.burst[row]
    by_rate, came = rates.tried[pair[row], trial], rates.came[pair[row], trial]

    now = process.take(np.arange(len(pair)) * len(VANTAGES) + len(TRIALS))
    is_undone = now.is_kijima2 | (now.q == 0) | (now.renewed_share > 0.5) | (now.plan_shape > 1)
    kind = past.tier[pair] * len(_LEANINGS) + 2 * ~is_undone + (now.beta > 1)
    size = past.n_tiers * len(_LEANINGS)
    mixed = by_rate[:, None] + _WEIGHTS * (by_age - by_rate)[:, None] + 1e-12
    loglik = total_by(kind[row], came[:, None] * np.log(mixed) - mixed, size)
    even = (by_age + by_rate) / 2
    seen, due = (np.bincount(kind[row], x, size) for x in ((came - even) ** 2, even))
    # Wear-out is more regular than Poisson, so its counts are worth more, and bursts less.
    dispersion = (seen + 5) / (due + 5)
    prior = np.tile(_LEANINGS, past.n_tiers)[:, None] * _WEIGHTS
    weight = (posterior(loglik / dispersion[:, None] + prior, axis=1) * _WEIGHTS).sum(axis=1)[kind]

    blended = rates.tried.copy()
    blended[pair[row], trial] += weight[row] * (by_age - by_rate)
    return Blend(weight * ageing.is_ready[:, -1], blended)
