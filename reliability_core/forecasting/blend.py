"""The ageing model's counts, held within reason, and how much they count against the rate's."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from reliability_core.forecasting.ageing import Ageing
from reliability_core.forecasting.credibility import posterior
from reliability_core.forecasting.past import TRIALS, Past, in_trials, sample_rows, total_by
from reliability_core.forecasting.paths import Counts, count_failures
from reliability_core.forecasting.rates import Rates
from reliability_core.groups import Floats

_PATHS, _TRIAL_PATHS = 32, 8
_MOST_TIMES_THE_RATE = 4
_PRIOR_FAILURES, _ENOUGH_FAILURES = 5, 500
_PRICE_OF_A_TREND = 2.5
"""In log-likelihood. One steady item in ten shows a trend by chance, and its own trials agree."""
_WEIGHTS = np.linspace(0, 1, 11)
_EITHER_MAY_BE_RIGHT = np.log(np.where(_WEIGHTS % 1 == 0, 9, 1))
"""A third of the belief beforehand goes to each model alone, and a third to the blends."""
_LEANINGS = np.array([-1, 3, -1, 1, -1, -1])
"""Log odds beforehand of all ageing to none. The kinds come in twos, beta below 1 and above:
ageing that repairs undo, a trend from new, and a trend from an unknown age. Bursts, unlike
systems and drift can pass for any of these but wear-out."""


class Blend(NamedTuple):
    weight: Floats
    """By pair with an ageing model."""
    tried: Floats
    """By pair and trial: the failures that the blend forecast."""


def weigh_ageing(past: Past, rates: Rates, ageing: Ageing, age_per_exposure: Floats) -> Blend:
    """Each blend is weighted by the likelihood of the trials of the tier's items of one kind."""
    pair = ageing.pair
    is_tried = ageing.is_ready[:, :-1] & (rates.tried[pair] > 0)
    # Of many trials a sample is enough; bursts take more.
    tier = past.tier[pair]
    worth = np.bincount(tier, (rates.tried[pair] * is_tried).sum(axis=1) / rates.burstiness[pair])
    cell_tier = tier.repeat(len(TRIALS))
    is_tried &= sample_rows(cell_tier, worth[cell_tier] / _ENOUGH_FAILURES).reshape(is_tried.shape)
    by_rate, came = rates.tried[pair] * is_tried, rates.came[pair] * is_tried
    span = in_trials(past.exposure)[past.system[pair]] * age_per_exposure[pair, None] * is_tried
    trials = ageing.at(np.arange(len(TRIALS)))
    by_age = count_failures(trials, span.ravel(), _TRIAL_PATHS).mean.reshape(span.shape)
    by_age *= ageing.burst[:, None]
    by_age *= _restraint(past, ageing, by_age, by_rate)

    now = ageing.at(np.array([len(TRIALS)]))
    is_undone = now.is_kijima2 | (now.q == 0) | (now.renewed_share > 0.5) | (now.plan_shape > 1)
    is_new = past.systems["new_at_start"].to_numpy()[past.system[pair]]
    kind = tier * len(_LEANINGS) + np.where(is_undone, 0, 4 - 2 * is_new) + (now.beta > 1)
    size = past.n_tiers * len(_LEANINGS)
    mixtures = (by_rate + weight * (by_age - by_rate) + 1e-12 for weight in _WEIGHTS)
    scores = np.column_stack([(came * np.log(mean) - mean).sum(axis=1) for mean in mixtures])
    even = (by_age + by_rate) / 2
    seen, due = (np.bincount(kind, x.sum(axis=1), size) for x in ((came - even) ** 2, even))
    # Wear-out is more regular than Poisson, so its counts are worth more, and bursts less.
    dispersion = (seen + _PRIOR_FAILURES) / (due + _PRIOR_FAILURES)
    prior = np.tile(_LEANINGS, past.n_tiers)[:, None] * _WEIGHTS + _EITHER_MAY_BE_RIGHT
    belief = posterior(total_by(kind, scores, size) / dispersion[:, None] + prior, axis=1)
    is_real = expit((np.log(now.beta) / now.log_beta_se) ** 2 / 2 - _PRICE_OF_A_TREND)
    weight = ((belief * _WEIGHTS).sum(axis=1)[kind] * np.where(is_undone, 1, is_real)).round(3)

    blended = rates.tried.copy()
    blended[pair] += weight[:, None] * (by_age - by_rate)
    return Blend(weight * ageing.is_ready[:, -1], blended)


def mix_in_ageing(counts: Counts, past: Past, ageing: Ageing, weight: Floats, age: Floats) -> None:
    """Change the rate's `counts` into the blend's. `age` is by pair with a model, and horizon."""
    pair, burst, share = ageing.pair, ageing.burst[:, None], weight[:, None]
    now = ageing.at(np.full(age.shape[1], len(TRIALS)))
    aged = count_failures(now, (age * (share > 0)).ravel(), _PATHS)
    mean, variance, chance = (values.reshape(age.shape) for values in aged)
    # The size of a burst is taken as geometric.
    mean, variance = mean * burst, variance * burst**2 + mean * burst * (burst - 1)
    kept = _restraint(past, ageing, mean, counts.mean[pair])
    mean, variance = mean * kept, variance * kept**2 + mean * kept * (1 - kept)
    variance += (1 - share) * (mean - counts.mean[pair]) ** 2
    for mixed, own in zip(counts, (mean, variance, np.minimum(chance, mean)), strict=True):
        mixed[pair] += share * (own - mixed[pair])


def _restraint(past: Past, ageing: Ageing, by_age: Floats, by_rate: Floats) -> Floats:
    """The share of `by_age` that is believed: a steep curve through a few failures can run away.

    One failure more is always allowed, since one worn item may be due whatever the rate.
    """

    def share(asked: Floats, usual: Floats) -> Floats:
        return np.minimum((_MOST_TIMES_THE_RATE * usual + 1) / np.maximum(asked, 1), 1)

    group, size = past.group[ageing.pair], past.groups.height
    own = share(by_age, by_rate)
    return own * share(total_by(group, by_age * own, size), total_by(group, by_rate, size))[group]
