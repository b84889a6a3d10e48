import numpy as np
import polars as pl
import pytest
from pytest import approx

from reliability_core.recurrence.virtual_age import present_virtual_ages
from tests.reliability_core.recurrence.dense_search import Textbook
from tests.reliability_core.recurrence.histories import simulate

FAILED, RUNNING = "occurrence", "window_end"


def present(rows, model, q, service=None):
    gaps = pl.DataFrame(rows, ["age", "started_by", "ended_by"], orient="row")
    gaps = gaps.with_columns(system=0, seq=pl.int_range(pl.len()), part=0)
    fits = pl.DataFrame({"model": [model]}).with_columns(
        part=0, q=q, earlier_service=pl.lit(service, pl.Float64)
    )
    return present_virtual_ages(gaps, fits, ["part"]).select("virtual_age", "since_repair").row(0)


@pytest.mark.parametrize(
    ("model", "q", "expected"),
    [("kijima1", 0.5, 19), ("kijima2", 0.5, 16.5), ("renewal", 0.0, 4), ("nhpp", 1.0, 34)],
)
def test_by_hand(model, q, expected):
    rows = [(10, "new", FAILED), (20, "repair", FAILED), (0, "repair", FAILED)]
    assert present([*rows, (4, "repair", RUNNING)], model, q) == (expected, 4)
    assert present(rows, model, q) == (expected - 4, 0)


def test_a_replacement_forgets_all_before_it():
    rows = [(10, "unknown", FAILED), (20, "repair", "replacement")]
    assert present(rows, "kijima1", 0.5, 100) == (0, 0)
    rows += [(8, "replacement", FAILED), (3, "repair", RUNNING)]
    assert present(rows, "kijima1", 0.5, 100) == (7, 3)


def test_a_used_item_that_never_failed_is_older_than_its_log():
    rows = [(10, "unknown", RUNNING)]
    assert present(rows, "nhpp", 1.0, 100)[0] == 110
    assert present(rows, "renewal", 0.0, 100)[0] == 15


def test_a_log_that_opens_in_a_repair():
    assert present([(10, "repair", RUNNING)], "kijima1", 0.5, 100) == (60, 10)


@pytest.mark.parametrize("model", ["kijima1", "kijima2"])
def test_unknown_starts_are_aged_as_in_the_likelihood(model):
    gaps = simulate(1, 1, 4, 2, 0.8, model, window=3, service=np.array([0, 5, 5, 5.0]))
    fits = pl.DataFrame({"group": 0, "model": model, "q": 0.8, "earlier_service": 7.0})
    counted = gaps.filter(pl.col("started_by") != "unknown")
    ends = Textbook(gaps, model).virtual_ages(0.8, 7.0)[0] + counted["age"].to_numpy()
    expected = ends[(counted["ended_by"] == RUNNING).to_numpy()]
    assert present_virtual_ages(gaps, fits, ["group"])["virtual_age"].to_numpy() == approx(expected)
