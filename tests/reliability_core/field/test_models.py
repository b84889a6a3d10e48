import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize
from scipy.stats import weibull_min

from reliability_core.field.curves import failure_probability
from reliability_core.field.life import derive_field_life
from reliability_core.field.models import METHODS, fit_field_models
from reliability_core.field.regressions import (
    regress_double_exponential,
    regress_with_threshold,
    weibull_points,
)
from reliability_core.field.rules import POOLED_PARTS, FieldRules, Warranty
from tests.reliability_core.field.simulated import EVALUATED, simulate

RULES = FieldRules(EVALUATED, warranty=Warranty(24))
PROBABILITY = np.linspace(0.001, 0.2, 40)


def life_of(failed, intact, part="A"):
    rows = [(part, float(age), n, False) for age, n in failed.items()]
    rows += [(part, float(age), n, True) for age, n in intact.items()]
    return pl.DataFrame(rows, schema=["part", "age", "count", "is_censored"], orient="row")


def test_the_sources_classed_table_has_johnsons_ranks():
    points = weibull_points(life_of({3: 2, 5: 1}, {1: 101, 3: 299, 5: 199, 7: 300, 8: 1}))
    # 903 in all; 802 are still running at month 3, and 501 at month 5.
    first = 904 / 803
    ranks = np.array([first, 2 * first, 2 * first + (904 - 2 * first) / 502])
    assert points["age"].to_list() == [3, 3, 5]
    assert points["probability"].to_numpy() == pytest.approx((ranks - 0.3) / 903.4)


def test_a_threshold_is_found_whatever_the_skipped_points_do():
    age = 4 + 50 * (-np.log1p(-PROBABILITY)) ** (1 / 1.7)
    age[:10] = np.linspace(4.1, 5, 10)
    fit = regress_with_threshold(age, PROBABILITY, skip_first=0.25)
    assert fit == pytest.approx({"beta": 1.7, "eta": 50, "gamma": 4, "r_squared": 1}, rel=1e-5)
    assert regress_with_threshold(age, PROBABILITY, skip_first=0)["r_squared"] < 0.99


def test_points_on_a_double_exponential_give_its_parameters():
    age = (-9 / np.log(-np.log1p(-PROBABILITY))) ** (1 / 0.4)
    fit = regress_double_exponential(age, PROBABILITY)
    assert fit == pytest.approx({"curve_a": 9, "curve_c": 0.4, "r_squared": 1})
    row = fit | {"method": "double_exponential", "failing_share": None}
    assert failure_probability(row, age) == pytest.approx(PROBABILITY)


def test_a_limited_population_matches_a_plain_search_and_the_truth():
    life = derive_field_life(*simulate({"A": (2, 6)}, seed=3, share=0.05), RULES).life
    fit = fit_field_models(life).filter(part="A", method="limited_population").row(0, named=True)
    age, count, is_censored = (life[name].to_numpy() for name in ("age", "count", "is_censored"))

    def deviance(x):
        weak = weibull_min(x[0], scale=x[1])
        return -count @ np.log(
            np.where(is_censored, 1 - x[2] * weak.cdf(age), x[2] * weak.pdf(age))
        )

    plain = minimize(deviance, [2, 6, 0.05], method="Nelder-Mead", options={"xatol": 1e-6})
    found = [fit["beta"], fit["eta"], fit["failing_share"]]
    assert found == pytest.approx(plain.x, rel=1e-4)
    assert found == pytest.approx([2, 6, 0.05], rel=0.1)
    assert fit["loglik"] == pytest.approx(-plain.fun)
    assert fit["b10"] is None


def test_every_part_and_the_pool_keep_a_row_for_every_method():
    life = pl.concat(
        [
            life_of({2: 1, 3: 2, 5: 2, 6: 4, 7: 5, 8: 9}, {8: 10**7}, "Many"),
            life_of({9: 1}, {4: 50}, "Last"),
            life_of({}, {4: 50}, "None"),
            life_of({0: 2}, {4: 50}, "Zero"),
        ]
    )
    fits = fit_field_models(life)
    assert fits["method"].to_list() == list(METHODS) * 5
    statuses = dict(fits.filter(pl.col("part") != "Many").select("part", "status").unique().rows())
    del statuses[POOLED_PARTS]
    assert statuses == {"Last": "no_maximum", "None": "no_failures", "Zero": "no_complete_lives"}
    assert fits.filter(part="Many", method="limited_population")["failing_share"].item() == 1
    assert fits.filter(part=POOLED_PARTS)["note"].str.contains("mixes").all()
    for fit in fits.drop_nulls("b10").iter_rows(named=True):
        assert failure_probability(fit, np.array([fit["b10"]])) == pytest.approx(0.1)


def test_variants_without_their_own_production_are_only_pooled():
    life = pl.concat([life_of({2: 1, 5: 3}, {1: 4}, "Red"), life_of({}, {9: 90}, POOLED_PARTS)])
    fits = fit_field_models(life)
    assert fits.select("part", "n_failures", "n_suspensions").unique().rows() == [
        (POOLED_PARTS, 4, 94)
    ]
