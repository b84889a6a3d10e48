from datetime import date

import pytest

from reliability_core.field.rules import FieldRules
from reliability_core.field.screening import find_wrong_entries
from tests.reliability_core.field.simulated import complaints_of, production_of

BUILT = production_of({"2021-03": 100, "2021-05": 100, "2021-06": 0})


def reasons(rows, production=BUILT, **rules):
    screened = find_wrong_entries(complaints_of(*rows), production, FieldRules(**rules))
    return screened["reason"].to_list()


@pytest.mark.parametrize(
    ("produced", "registered", "repaired", "usage", "cause"),
    [
        ("2021-03-02", "2021-06-10", "2021-06-01", None, "repair before use"),
        ("2021-03-20", "2021-02-01", "2021-06-01", None, "use before production"),
        ("2021-03-20", None, "2021-03-02", None, "repair before production"),
        ("2021-04-20", None, "2021-09-02", None, "no production in 2021-04"),
        ("2021-06-20", None, "2021-09-02", None, "no production in 2021-06"),
        ("2021-03-20", None, "2021-09-02", -5.0, "negative usage"),
    ],
)
def test_a_wrong_entry_names_its_cause(produced, registered, repaired, usage, cause):
    good = ("1", "2021-03-02", "2021-04-01", "2021-08-01", None, "A")
    first, second = reasons([("2", produced, registered, repaired, usage, "A"), good])
    assert first.startswith(cause)
    assert second is None


def test_a_month_without_a_day_is_not_after_the_days_of_that_month():
    assert reasons([("1", "2021-03-15", "2021-03-04", "2021-08-01", None, "A")]) == [None]


def test_production_by_variant_must_hold_that_variant():
    rows = [(None, "2021-03-02", None, "2021-08-01", None, part) for part in ("Red", "Blue")]
    red, blue = reasons(rows, production_of({"2021-03": 9}, part="RED"), has_variants=True)
    assert red is None
    assert blue.startswith("no production of Blue in 2021-03")


def test_a_mistyped_year_does_not_become_the_evaluation_date():
    usual = [(None, "2021-03-02", None, f"2021-{m:02}-20", None, "A") for m in range(4, 13)]
    rows = [*usual, (None, "2021-03-02", None, "2031-08-01", None, "A")]
    *others, stray = reasons(rows)
    assert others == [None] * 9
    assert "long after all other repairs" in stray
    assert reasons(rows, evaluation_date=date(2032, 1, 1))[-1] is None


def test_a_mistyped_year_does_not_stretch_a_total():
    usual = [(None, f"2021-{m:02}-02", None, "2022-01-20", None, "A") for m in range(1, 13)]
    rows = [(None, "2001-03-02", None, "2022-01-20", None, "A"), *usual]
    stray, *others = reasons(rows, production_of({None: 500}))
    assert "long before all other units" in stray
    assert others == [None] * 12


def test_without_production_or_complaints_nothing_is_rejected():
    assert reasons([("1", "2021-04-02", None, "2021-08-01", None, "A")], BUILT.clear()) == [None]
    assert reasons([]) == []
    assert reasons([], production_of({None: 5})) == []
