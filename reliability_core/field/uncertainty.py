"""The model with which a part is forecast, and draws from what is known of its parameters."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy.special import gammaincinv, ndtri

from reliability_core.field.curves import Curves
from reliability_core.field.limited_population import fit_limited_population
from reliability_core.field.models import with_pooled_parts
from reliability_core.field.part_lives import PartLives, lives_by_part
from reliability_core.field.rules import POOLED_PARTS
from reliability_core.groups import Floats, seed_for

DRAWS = 200
_CLEARLY_BETTER = 4.77
"""The gain in log-likelihood that chance gives a limited population once in a thousand times."""
_TYPICAL_BETA, _TYPICAL_LOG_BETA_SD = 1.3, 0.6
"""What is assumed of a part with too few failures: beta from 0.5 to 3.5, at 90%."""


@dataclass(frozen=True)
class PartModel:
    method: str
    curves: Curves
    """The estimate, then DRAWS draws."""


def choose_models(life: pl.DataFrame, params: pl.DataFrame) -> dict[str, PartModel]:
    """A model for each part that has failed, or for `(pooled parts)` if none is fitted alone."""
    if POOLED_PARTS in life["part"]:
        life = with_pooled_parts(life)
    fits = params.rows_by_key(["part", "method"], named=True, unique=True)
    return {
        part: _choose(lives, fits[part, "mle"], fits[part, "limited_population"], seed_for(part))
        for part, lives in lives_by_part(life)
        if lives.n_failures
    }


def _choose(lives: PartLives, mle: dict[str, Any], limited: dict[str, Any], seed: int) -> PartModel:
    # Evenly spaced quantiles, shuffled for each parameter, give steadier bounds than free draws.
    even = np.tile((np.arange(DRAWS) + 0.5) / DRAWS, (3, 1))
    quantiles = np.random.default_rng(seed).permuted(even, axis=1)
    if mle["status"] != "ok" or mle["eta"] is None:
        return PartModel("typical_shape", _weibull_curves(lives, None, quantiles))
    if limited["loglik"] is not None and limited["loglik"] > mle["loglik"] + _CLEARLY_BETTER:
        fit = fit_limited_population(lives, mle["beta"], mle["eta"])
        assert fit is not None  # It gave the row of `limited`.
        drawn = fit.peak + (np.linalg.cholesky(fit.covariance) @ ndtri(quantiles)).T
        return PartModel("limited_population", fit.curves(np.vstack([fit.peak, drawn])))
    return PartModel("mle", _weibull_curves(lives, mle["beta"], quantiles))


def _weibull_curves(lives: PartLives, fitted_beta: float | None, quantiles: Floats) -> Curves:
    """Draws from the posterior with flat priors on ln beta and ln lambda, lambda = eta^-beta.

    With r failures and S = sum of age^beta over all parts, ln beta has a density proportional to
    beta^(r - 1) (product of the failures' age^beta) / S^r, and lambda given beta is Gamma(r, S).
    """
    r, log_oldest = lives.n_failures, math.log(lives.age[-1])
    log_age = np.log(lives.age) - log_oldest

    def log_exposure(beta: Floats) -> Floats:
        return np.log([(lives.count * np.exp(b * log_age)).sum() for b in beta])

    reach = 7 / math.sqrt(r) if fitted_beta else 4 * _TYPICAL_LOG_BETA_SD
    offset = np.linspace(-reach, reach, 141)
    grid = (fitted_beta or _TYPICAL_BETA) * np.exp(offset)
    failure_sum = (lives.count * log_age)[lives.is_failure].sum()
    log_density = (r - 1) * offset + grid * failure_sum - r * log_exposure(grid)
    if fitted_beta is None:
        log_density += offset - (offset / _TYPICAL_LOG_BETA_SD) ** 2 / 2
    density = np.exp(log_density - log_density.max())
    below = (density.cumsum() - density / 2) / density.sum()
    estimate = fitted_beta or np.interp(0.5, below, grid)
    beta = np.append(estimate, np.interp(quantiles[0], below, grid))
    failures = np.append(r, gammaincinv(r, quantiles[1]))
    log_eta = log_oldest + (log_exposure(beta) - np.log(failures)) / beta
    return Curves(beta, log_eta, np.ones_like(beta))
