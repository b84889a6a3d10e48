from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from reliability_core.field.curves import Curves
from reliability_core.field.forecast import forecast_complaints
from reliability_core.field.life import derive_field_life
from reliability_core.field.models import fit_field_models
from reliability_core.field.reliability import tabulate_reliability
from reliability_core.field.rules import FieldRules, Warranty
from reliability_core.field.uncertainty import DRAWS, PartModel, choose_models
from tests.reliability_core.field.simulated import EVALUATED, MONTH, simulate

RULES = FieldRules(EVALUATED, warranty=Warranty(24))
LIVES = {"Early": (0.8, 900), "Random": (1.0, 150), "Wearing": (2.0, 45)}


def analyse(complaints, production, rules=RULES):
    """The fits, the models, and the forecast beside what the simulation did next."""
    data = derive_field_life(complaints, production, rules)
    fits = fit_field_models(data.life)
    models = choose_models(data.life, fits)
    forecast = forecast_complaints(
        data.population, models, EVALUATED, 12, rules.usage_per_month or 1.0, 0.9
    )
    later = pl.concat([complaints, complaints.with_columns(part=pl.lit("(system)"))]).select(
        "part", first_day=pl.col("repaired").dt.month_start()
    )
    forecast = forecast.join(
        later.group_by("part", "first_day").len("observed"), on=["part", "first_day"], how="left"
    ).with_columns(pl.col("observed").fill_null(0))
    year = (
        forecast.with_columns(pl.sum("observed").over("part"))
        .filter(month=12)
        .with_columns(
            is_covered=pl.col("observed").is_between("cumulative_lower", "cumulative_upper")
        )
    )
    return fits, models, forecast, year


def test_simulated_fleets_are_recovered_and_what_they_do_next_is_covered():
    fits, _, months, years = zip(
        *(analyse(*simulate(LIVES, seed, 100)) for seed in range(20)), strict=True
    )
    truth = pl.DataFrame(
        [(part, *life) for part, life in LIVES.items()], ["part", "b", "e"], orient="row"
    )
    mle = pl.concat(fits).filter(method="mle").join(truth, on="part")
    # 60 fits at 90%: fewer than 48 within their bounds would happen under 1% of the time.
    assert mle.filter(pl.col("b").is_between("beta_lower", "beta_upper")).height >= 48
    assert mle.filter(pl.col("e").is_between("eta_lower", "eta_upper")).height >= 48
    months, years = pl.concat(months), pl.concat(years)
    is_covered = pl.col("observed").is_between("complaints_lower", "complaints_upper")
    assert 0.88 <= months.select(is_covered.mean()).item() <= 0.97
    assert years["is_covered"].mean() >= 0.8
    assert months["expected_complaints"].sum() == pytest.approx(months["observed"].sum(), rel=0.03)


def test_a_longer_warranty_is_forecast_from_a_shorter_one():
    longer = replace(RULES, forecast_warranty=Warranty(36))
    year = analyse(*simulate({"A": (2, 30)}, 1, warranty=36), longer)[3].row(0, named=True)
    assert year["cumulative_complaints"] == pytest.approx(year["observed"], rel=0.05)


def test_ages_in_km_forecast_as_ages_in_months_do():
    tables = simulate({"A": (2, 45)}, 1, per_month=100, km_per_month=2000)
    by_km = replace(RULES, unit="km", usage_per_month=2000, warranty=Warranty(usage=48_000))
    in_km, in_months = analyse(*tables, by_km), analyse(*tables)
    assert in_km[0]["eta"][0] == pytest.approx(2000 * in_months[0]["eta"][0])
    expected = in_months[2]["expected_complaints"].to_numpy()
    assert in_km[2]["expected_complaints"].to_numpy() == pytest.approx(expected, rel=1e-3)


def test_a_weak_share_is_forecast_as_a_limited_population():
    _, models, _, year = analyse(*simulate({"A": (2, 6)}, 1, share=0.05))
    assert models["A"].method == "limited_population"
    assert year["is_covered"].all()


def test_a_part_with_one_failure_has_a_forecast_with_wide_bounds():
    complaints, production = simulate({"A": (1, 300)}, 1, per_month=20)
    _, models, _, year = analyse(complaints.sort("repaired").head(1), production)
    assert models["A"].method == "typical_shape"
    assert 0 < year["cumulative_complaints"][0] < 1 < year["cumulative_upper"][0]


@pytest.mark.parametrize("mean_life", [2.0, 50.0])
def test_a_constant_hazard_gives_complaints_in_proportion_to_the_cover_left(mean_life):
    ones = np.ones(DRAWS + 1)
    model = PartModel("mle", Curves(ones, np.log(mean_life) * ones, ones))
    population = pl.DataFrame(
        {
            "part": "A",
            "count": 1000,
            "seen_months": 0.0,
            "age": [3.0, 9.0],
            "cover_months": [None, 92 / MONTH],
        }
    )
    forecast = forecast_complaints(population, {"A": model}, EVALUATED, 4, 1.0, 0.9).filter(
        part="A"
    )
    exact = np.array([62, 62, 60, 31]) / MONTH * 1000 / mean_life
    assert forecast["expected_complaints"].to_numpy() == pytest.approx(exact, rel=0.01)


def test_a_system_is_the_product_of_its_parts_and_the_mean_of_its_variants():
    life = derive_field_life(*simulate(LIVES, 5, per_month=100), RULES).life
    fits = fit_field_models(life)
    models = choose_models(life, fits)
    beta, eta = (
        fits.filter(pl.col("part").is_in(list(LIVES)), method="mle")["beta", "eta"].to_numpy().T
    )
    parts = np.exp(-((24 / eta) ** beta))
    table = tabulate_reliability(life, models, RULES, 0.9)
    assert table.filter(age=24)["reliability"].to_numpy() == pytest.approx([*parts, parts.prod()])
    assert table.filter("is_extrapolated")["age"].min() == 25
    assert table.select(
        pl.col("reliability").is_between("reliability_lower", "reliability_upper").all()
    ).item()
    mixed = tabulate_reliability(life, models, replace(RULES, has_variants=True), 0.9)
    assert mixed.filter(age=24)["reliability"][-1] == pytest.approx(parts.mean(), rel=1e-3)
