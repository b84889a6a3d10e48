"""Which way each item ages, and so which model its schedule rests on."""

import numpy as np
import polars as pl

from reliability_core.decisions.partial_repair import FAILURES, ages_by_failures
from reliability_core.groups import GROUP

_CLEARLY_NOT = 0.01
"""The p-value below which perfect or minimal repair is ruled out."""


def with_patterns(best: pl.DataFrame, grp_params: pl.DataFrame) -> pl.DataFrame:
    """`best` with `model`, `is_worsening` (age outlasts repairs) and `wears_out` (it does not).

    Age replacement assumes that a failure renews, so a worsening item gets an overhaul instead.
    Its fit is in the `trend_` columns, and for a Kijima model also in `ages_by_failures`.
    It `is_untimed` if that fit cannot say at what age the failures quicken.
    """
    shows_wear = (
        (pl.col("reading") == "wear_out")
        & (pl.min_horizontal("beta", "beta_lower") > 1)
        & pl.col("eta").is_not_null()
    )
    is_worsening = pl.col("model").is_not_null()
    return best.join(
        _worsening(grp_params), on=GROUP, how="left", maintain_order="left"
    ).with_columns(
        model=pl.col("model").fill_null("best"),
        is_worsening=is_worsening,
        is_untimed=pl.col("is_untimed").fill_null(False),
        wears_out=shows_wear.fill_null(False) & ~is_worsening,
    )


def _worsening(grp_params: pl.DataFrame) -> pl.DataFrame:
    model, loglik = pl.col("model"), pl.col("loglik")
    is_partial = model.str.starts_with("kijima") & pl.all_horizontal(
        pl.col("p_perfect_repair", "p_minimal_repair") < _CLEARLY_NOT
    )
    is_minimal = (model == "nhpp") & (
        loglik > pl.when(model == "renewal").then(loglik).max().over(GROUP)
    )
    # One Kijima model may rule out minimal repair only because it is the wrong one of the two.
    is_likeliest = loglik == loglik.max().over(GROUP)
    fits = (
        grp_params.filter((is_partial & is_likeliest) | is_minimal)
        .filter(pl.col("status") == "ok", pl.col("beta_lower") > 1, pl.col("eta").is_not_null())
        .sort("loglik", "model")
        .unique(GROUP, keep="last")
    )
    is_kijima = (fits["model"] != "nhpp").to_numpy()
    kijima = fits.filter(is_kijima)
    beta, eta, q = kijima.select("beta", "eta", "q").to_numpy().T
    ages = np.full((fits.height, FAILURES.size), np.nan)
    ages[is_kijima] = ages_by_failures(beta, eta, q, (kijima["model"] == "kijima2").to_numpy())
    # With an unknown start, a steep rise in an old item fits like a mild one in a young item.
    has_unknown_age = pl.col("earlier_service").is_not_null()
    is_vague = (pl.col("beta_upper") > 2 * pl.col("beta_lower")).fill_null(True)
    return fits.select(
        *GROUP,
        model,
        pl.col("beta", "beta_lower", "beta_upper", "eta", "q").name.prefix("trend_"),
        failures_per_system=pl.col("n_failures") / pl.col("n_systems"),
        has_unknown_age=has_unknown_age,
        is_untimed=has_unknown_age & is_vague & (model != "kijima2"),
        ages_by_failures=pl.Series(ages, dtype=pl.Array(pl.Float64, FAILURES.size)),
    )
