from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from reliability_core.field.life import derive_field_life
from reliability_core.field.production import monthly_production
from reliability_core.field.rules import POOLED_PARTS, FieldRules, Warranty
from tests.reliability_core.field.simulated import (
    EVALUATED,
    MONTH,
    complaints_of,
    production_of,
    simulate,
)

MARCH = production_of({"2021-03": 100})


def derive(rows, production=MARCH, **rules):
    rules = {"evaluation_date": date(2022, 5, 30), "delay_months": 1.0} | rules
    return derive_field_life(complaints_of(*rows), production, FieldRules(**rules))


def rows_of(data, *columns, **where):
    return data.life.filter(**where).select(columns).rows()


def test_the_sources_lives_in_whole_months():
    data = derive(
        [
            ("1", "2021-03-15", "2021-06-15", "2022-02-21", None, "A"),
            ("2", "2021-03-15", "2021-04-22", "2021-06-30", None, "B"),
            ("2", "2021-03-15", "2021-04-22", "2022-04-30", None, "B"),
            ("3", "2021-03-15", "2021-05-13", "2021-06-27", None, "C"),
            ("3", "2021-03-15", "2021-05-13", "2021-06-27", None, "D"),
        ]
    )
    assert rows_of(data, "part", "months", "origin", is_censored=False) == [
        ("A", 8, "original"),
        ("B", 2, "original"),
        ("B", 10, "spare"),
        ("C", 1, "original"),
        ("D", 1, "original"),
    ]
    assert rows_of(data, "age", part="A", is_censored=False) == [(pytest.approx(251 / MONTH),)]
    intact = rows_of(data, "age", "count", part="B", is_censored=True)
    assert intact == [(pytest.approx(30 / MONTH), 1), (pytest.approx(441 / MONTH - 1), 99)]
    assert data.summary.select("recurrences", "multiple_exchanges", "parts").row(0) == (1, 1, 4)
    assert data.pareto.row(0) == ("B", 2, 1, 0.4, 0.4)


def test_the_sources_700_systems_put_3519_parts_at_risk():
    rows = [
        (str(n), "2021-03-10", None, f"2021-09-{n + 1:02}", None, "ABCDE"[n % 5]) for n in range(18)
    ]
    rows.append(("0", "2021-03-10", None, "2022-05-30", None, "A"))
    built = production_of({f"2021-{month:02}": 100 for month in range(1, 8)})
    summary = derive(rows, built).summary
    assert summary.select("systems_produced", "parts_at_risk", "periods").row(0) == (700, 3519, 7)
    assert derive(rows, built, has_variants=True).summary["parts_at_risk"].item() == 719


def test_ten_months_at_2000_km_is_20000_km():
    rows = [
        ("1", "2021-03-15", None, "2021-06-01", 3000.0, "A"),
        ("1", "2021-03-15", None, "2021-09-01", 7500.0, "A"),
    ]
    data = derive(rows, unit="km", usage_per_month=2000, delay_months=441 / MONTH - 10)
    assert rows_of(data, "age", "months", "count", origin="original", is_censored=True) == [
        (20_000, 10, 99)
    ]
    assert rows_of(data, "age", is_censored=False) == [(3000,), (4500,)]


def test_usage_per_month_is_estimated_with_a_finding_and_fills_a_blank_usage():
    rows = [
        ("1", "2021-03-02", "2021-04-01", "2021-05-01", 3000.0, "A"),
        ("2", "2021-03-02", "2021-04-01", "2021-05-31", None, "A"),
    ]
    data = derive(rows, unit="km")
    assert data.summary["usage_per_month"].item() == pytest.approx(100 * MONTH)
    assert data.life.filter(is_censored=False)["age"].to_list() == pytest.approx([3000, 6000])
    assert {"assumed_usage_per_month", "usage_unusable"} <= set(data.findings["code"])


def test_the_warranty_ends_observation_of_units_and_their_spares():
    rows = [
        ("1", "2021-03-02", "2021-04-01", "2021-06-01", None, "A"),
        ("2", "2021-03-02", "2021-04-01", "2022-02-01", None, "A"),
    ]
    data = derive(rows, warranty=Warranty(months=6))
    intact = rows_of(data, "age", "count", is_censored=True)
    assert intact == [(pytest.approx(6 - 61 / MONTH), 1), (6, 99)]
    assert data.findings["code"].to_list() == ["complaint_after_warranty"]
    assert data.population.is_empty()


def test_a_usage_limit_ends_observation_too():
    rows = [("1", "2021-03-02", "2021-04-01", "2021-06-01", 7000.0, "A")]
    data = derive(rows, unit="km", usage_per_month=2000, warranty=Warranty(24, 10_000))
    assert rows_of(data, "age", "count", is_censored=True) == [(3000, 1), (10_000, 99)]


def test_alike_complaints_are_two_without_an_ident_and_a_set_with_one():
    row = ("2021-03-02", "2021-04-01", "2021-06-01", None, "A")
    assert rows_of(derive([(None, *row)] * 2), "count", is_censored=False) == [(2,)]
    as_set = derive([("7", *row)] * 2)
    assert rows_of(as_set, "count", is_censored=False) == [(1,)]
    assert "parts_changed_as_set" in as_set.findings["code"]


def test_more_first_complaints_than_units_is_a_finding_and_no_negative_count():
    rows = [(None, "2021-03-02", None, "2021-08-01", None, "A")] * 3
    data = derive(rows, production_of({"2021-03": 2}))
    message = data.findings.filter(code="more_complaints_than_units")["message"].item()
    assert "first complaints (3) than units produced (2) in 2021-03" in message
    assert rows_of(data, "count", "origin") == [(3, "original"), (3, "spare")]


def test_a_repair_before_the_assumed_start_of_use_keeps_a_positive_age():
    data = derive([("1", "2021-03-02", None, "2021-03-22", None, "A")])
    assert rows_of(data, "age", is_censored=False) == [(pytest.approx(10 / MONTH),)]
    assert "repair_before_assumed_use" in data.findings["code"]


def test_units_not_yet_in_use_are_left_out_but_forecast_for():
    built = production_of({"2021-03": 100, "2022-05": 40, "2022-08": 7})
    rows = [("1", "2021-03-02", None, "2021-08-01", None, "A")]
    data = derive(rows, built)
    assert data.summary.select("systems_produced", "parts_at_risk").row(0) == (140, 101)
    assert data.population["count"].sum() == 147
    assert derive(rows, built, known_until=date(2022, 6, 9)).population["count"].sum() == 140


def test_the_delay_is_the_mean_over_units_and_required_without_registrations():
    rows = [
        ("1", "2021-03-01", "2021-03-11", "2021-08-01", None, "A"),
        ("1", "2021-03-01", None, "2021-09-01", None, "B"),
        ("2", "2021-03-01", "2021-03-31", "2021-08-01", None, "A"),
    ]
    summary = derive(rows, delay_months=None, evaluation_date=None).summary
    assert summary["mean_delay_months"].item() == pytest.approx(20 / MONTH)
    assert summary["evaluation_date"].item() == date(2021, 9, 1)
    with pytest.raises(ValueError, match="delay_months is needed"):
        derive(rows[1:2], delay_months=None)


def test_a_total_is_spread_over_the_months_of_the_complaints():
    rows = [(None, day, None, "2022-01-01", None, "A") for day in ("2021-03-31", "2021-05-01")]
    built = monthly_production(production_of({None: 101}), complaints_of(*rows))
    assert built.select(pl.col("month").dt.month(), "quantity").rows() == [
        (3, 34),
        (4, 34),
        (5, 33),
    ]
    with_footer = derive(rows, production_of({"2021-03": 5, "2021-05": 6, None: 11}))
    assert with_footer.summary["systems_produced"].item() == 11
    assert "production_without_month" in with_footer.findings["code"]


def test_variants_have_their_own_intact_units_only_with_their_own_production():
    rows = [(None, "2021-03-02", None, "2021-08-01", None, part) for part in ("Blue", "Red")]
    intact = {"origin": "original", "is_censored": True}
    assert rows_of(derive(rows, has_variants=True), "part", "count", **intact) == [
        (POOLED_PARTS, 98)
    ]
    built = pl.concat(
        [production_of({"2021-03": 30}, "blue"), production_of({"2021-03": 70}, "Red")]
    )
    data = derive(rows, built, has_variants=True)
    assert rows_of(data, "part", "count", **intact) == [("Blue", 29), ("Red", 69)]
    assert data.summary["systems_produced"].item() == 100


def test_an_unset_warranty_is_noticed():
    def codes(warranty):
        tables = simulate({"A": (1.5, 200)}, seed=1, warranty=warranty)
        return derive_field_life(*tables, FieldRules(EVALUATED)).findings["code"]

    assert "warranty_not_set" in codes(24)
    assert "warranty_not_set" not in codes(60)


def test_an_evaluation_date_before_or_long_after_the_complaints_is_noticed():
    complaints, production = simulate({"A": (1, 100)}, seed=1, per_month=50)
    stale = complaints.filter(pl.col("repaired") < date(2023, 1, 1))
    rules = FieldRules(EVALUATED, warranty=Warranty(24))
    assert "complaints_end_early" in derive_field_life(stale, production, rules).findings["code"]
    whole = derive_field_life(complaints, production, rules)
    assert "complaints_end_early" not in whole.findings["code"]
    with pytest.raises(ValueError, match="evaluation_date is 2019-01-01, before the first repair"):
        derive_field_life(complaints, production, FieldRules(date(2019, 1, 1)))


def test_row_order_does_not_matter_and_counts_stay_counts():
    complaints, production = simulate({"A": (1.5, 60), "B": (1, 300)}, seed=2, per_month=50)
    rules = FieldRules(EVALUATED, warranty=Warranty(24))
    data = derive_field_life(complaints, production, rules)
    for first, second in zip(
        data, derive_field_life(complaints.reverse(), production.reverse(), rules), strict=True
    ):
        assert_frame_equal(first, second, check_exact=True)
    vast = derive_field_life(complaints, production.with_columns(pl.col("quantity") * 10**7), rules)
    assert vast.life.height == data.life.height
    assert vast.summary["systems_produced"].item() == 42 * 50 * 10**7
