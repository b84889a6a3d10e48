import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from pipelines.tables.life_data import REPAIRS
from pipelines.tables.life_models import REPAIR_PARAMS
from reliability_core.life.repair import fit_repair_models
from tests.reliability_core.life.samples import life_of, random_groups

pytestmark = pytest.mark.filterwarnings("error")


def repairs_of(life):
    item = pl.col("group").cast(pl.String) if "group" in life.columns else pl.lit("A")
    keys = {"fleet": pl.lit("f"), "level": 1, "item": item, "stream": pl.lit("failure")}
    return life.with_columns(**keys, hours="age")


def fit(finished, unfinished=()):
    rows = fit_repair_models(repairs_of(life_of(finished, unfinished))).iter_rows(named=True)
    return {row["distribution"]: row for row in rows}


@pytest.mark.parametrize("unfinished", [[], [0.2, 3, 40], [900] * 20])
def test_censored_fits_match_scipy(unfinished):
    finished = [0.4, 0.5, 1.1, 1.3, 2, 3.8, 4.5, 5.5, 17.3, 29.6]
    data, rows = stats.CensoredData(finished, right=unfinished), fit(finished, unfinished)
    n = len(finished) + len(unfinished)
    for name, family, k in (
        ("lognormal", stats.lognorm, 2),
        ("weibull", stats.weibull_min, 2),
        ("exponential", stats.expon, 1),
    ):
        model, row = family(*family.fit(data, floc=0)), rows[name]
        loglik = model.logpdf(finished).sum() + model.logsf(unfinished).sum()
        assert row["loglik"] == approx(loglik, abs=1e-6)
        assert row["mean_hours"] == approx(model.mean(), rel=2e-3)
        assert row["aicc"] == approx(2 * k * n / (n - k - 1) - 2 * loglik, abs=1e-5)


def test_the_lognormal_is_at_its_peak_on_all_kinds_of_group():
    life = random_groups(0, 60, betas=(0.3, 30))
    fits = fit_repair_models(repairs_of(life)).filter(distribution="lognormal").drop_nulls("mu")
    assert fits.height > 45
    for item, mu, sigma, loglik in fits["item", "mu", "sigma", "loglik"].rows():
        _, hours, is_censored = (c.to_numpy()[:, None] for c in life.filter(group=int(item)))
        mus = mu + sigma * np.array([0, 1e-3, -1e-3, 0, 0])
        shape = sigma * np.array([1, 1, 1, 1.001, 0.999]), 0, np.exp(mus)
        terms = stats.lognorm.logsf(hours, *shape), stats.lognorm.logpdf(hours, *shape)
        around = np.where(is_censored, *terms).sum(axis=0)
        assert around.argmax() == 0
        assert around[0] == approx(loglik)


def test_the_true_family_is_chosen():
    rng = np.random.default_rng(1)
    samples = {
        "lognormal": rng.lognormal(1, 0.8, 400),
        "weibull": rng.weibull(3, 400),
        "exponential": stats.expon.ppf((np.arange(400) + 0.5) / 400),
    }
    for name, hours in samples.items():
        assert [each for each, row in fit(hours).items() if row["is_best"]] == [name]


def test_one_repair_gives_an_exponential():
    rows = fit([4, None, 0])
    assert [row["status"] for row in rows.values()] == ["no_maximum", "no_maximum", "few_failures"]
    row = rows["exponential"]
    assert (row["is_best"], row["n_repairs"], row["mean_hours"], row["aicc"]) == (True, 1, 4, None)


def test_without_a_finished_repair_nothing_is_best():
    rows = fit([None], [7]).values()
    assert {(row["status"], row["is_best"]) for row in rows} == {("no_complete_lives", False)}


def test_no_repairs_give_an_empty_table():
    assert dict(fit_repair_models(REPAIRS.empty()).schema) == dict(REPAIR_PARAMS.schema)
