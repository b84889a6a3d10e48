import polars as pl
import pytest

from reliability_core.recurrence.models import fit_recurrence_models
from tests.reliability_core.recurrence.histories import as_intervals, simulate


@pytest.mark.parametrize(
    ("truth", "model", "q", "window"),
    [
        ("renewal", "kijima2", 0, 12),
        ("nhpp", "kijima1", 1, 5),
        ("kijima1", "kijima1", 0.1, 9),
        ("kijima2", "kijima2", 0.6, 10),
    ],
)
def test_the_true_model_is_usually_preferred(truth, model, q, window):
    fits = fit_recurrence_models(as_intervals(simulate(1, 50, 5, 2.5, q, model, window=window)))
    preferred = fits.filter("is_preferred")
    assert preferred["item"].n_unique() == preferred.height == 50
    assert (preferred["model"] == truth).mean() > 0.65


def test_all_models_rest_on_the_same_failures_and_nest():
    gaps = simulate(1, 60, 4, 2, 0.4, "kijima2", window=6, service=20.0)
    fits = fit_recurrence_models(as_intervals(gaps))
    counted = gaps.filter(pl.col("seq") > 1, ended_by="occurrence").height
    assert fits.group_by("model").agg(pl.sum("n_failures"))["n_failures"].to_list() == [counted] * 4
    loglik = fits.pivot("model", index="item", values="loglik").drop_nulls()
    assert loglik.height > 50
    rise = pl.min_horizontal("kijima1", "kijima2") - pl.max_horizontal("renewal", "nhpp")
    assert loglik.select(rise.min()).item() > -1e-7


def test_too_few_failures_prefer_no_model_and_events_are_not_fitted():
    failures = as_intervals(simulate(1, 1, 1, 1, 0, "kijima2", failures=3))
    fits = fit_recurrence_models(
        pl.concat([failures, failures.with_columns(stream=pl.lit("event"))])
    )
    assert fits["stream"].to_list() == ["failure"] * 4
    assert fits["is_preferred"].to_list() == [False] * 4
