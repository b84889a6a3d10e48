"""Life data for the tests, and likelihoods written the plain way to check against."""

import numpy as np
import polars as pl
from scipy import special, stats


def life_of(failures, suspensions=(), suspension_counts=None):
    life = pl.DataFrame(
        {
            "age": [*failures, *suspensions],
            "is_censored": [False] * len(failures) + [True] * len(suspensions),
        },
        schema={"age": pl.Float64, "is_censored": pl.Boolean},
    )
    if suspension_counts is None:
        return life
    return life.with_columns(count=pl.Series([1] * len(failures) + suspension_counts))


def random_groups(seed, n_groups, sizes=(2, 40), betas=(0.4, 6)):
    """Groups of all sizes, shapes, scales and degrees of censoring."""
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(n_groups), rng.integers(*sizes, n_groups))
    beta = np.exp(rng.uniform(*np.log(betas), n_groups))[group]
    life = rng.weibull(beta)
    limit = rng.weibull(beta) * (10 ** rng.uniform(-0.7, 1, n_groups))[group] ** (1 / beta)
    scale = (10 ** rng.uniform(-3, 7, n_groups))[group]
    return pl.DataFrame(
        {"group": group, "age": np.minimum(life, limit) * scale, "is_censored": limit < life}
    )


def loglik(life, beta, eta, gamma=0.0):
    age, is_failure = life["age"].to_numpy() - gamma, ~life["is_censored"].to_numpy()
    total = np.sum(np.log(beta / eta) + (beta - 1) * np.log(age[is_failure] / eta))
    total -= np.sum((age.clip(0) / eta) ** beta)
    if "entry_age" in life.columns:
        total += np.sum((life["entry_age"].to_numpy() / eta) ** beta)
    return total


def intervals_of(
    failures=(), suspensions=(), first_failures=(), idle=(), replaced=(), item="A", fleet="f"
):
    """One group's intervals. `first_failures` and `idle` have an unknown start."""
    rows = [
        (fleet, 1, item, "failure", "hours", float(age), started_by, ended_by)
        for ages, started_by, ended_by in (
            (failures, "repair", "occurrence"),
            (suspensions, "repair", "window_end"),
            (replaced, "repair", "replacement"),
            (first_failures, "unknown", "occurrence"),
            (idle, "unknown", "window_end"),
        )
        for age in ages
    ]
    names = ["fleet", "level", "item", "stream", "unit", "age", "started_by", "ended_by"]
    return pl.DataFrame(rows, schema=names, orient="row")


def residual_loglik(beta, eta, failures=(), suspensions=(), first_failures=(), idle=()):
    """`beta` and `eta` may be arrays."""
    life = stats.weibull_min(beta, scale=eta)
    mean = eta * special.gamma(1 + 1 / beta)
    with np.errstate(divide="ignore", over="ignore"):
        return (
            sum(life.logpdf(age) for age in failures)
            + sum(life.logsf(age) for age in suspensions)
            + sum(life.logsf(age) - np.log(mean) for age in first_failures)
            + sum(np.log(special.gammaincc(1 / beta, (age / eta) ** beta)) for age in idle)
        )


def quantile_ages(beta, n, eta=1000.0):
    """A sample with no sampling error."""
    return stats.weibull_min.ppf((np.arange(n) + 0.5) / n, beta, scale=eta)
