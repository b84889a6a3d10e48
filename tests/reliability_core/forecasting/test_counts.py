import numpy as np
import pytest
from scipy import stats

from reliability_core.forecasting.counts import chance_of_any, prediction_interval

MEANS = np.geomspace(1e-4, 99, 60)


@pytest.mark.parametrize(
    "count",
    [
        stats.poisson(MEANS),
        stats.nbinom(MEANS / 0.5, 1 / 1.5),
        stats.nbinom(MEANS / 9, 1 / 10),
        stats.binom(np.arange(1, 60), 0.7 - 1e-12),
    ],
)
@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.99])
def test_quantiles_and_chance_match_scipy(count, confidence):
    lower, upper = prediction_interval(count.mean(), count.var(), confidence)
    assert lower.tolist() == count.ppf((1 - confidence) / 2).tolist()
    assert upper.tolist() == count.ppf((1 + confidence) / 2).tolist()
    assert chance_of_any(count.mean(), count.var()) == pytest.approx(count.sf(0), rel=1e-5)


@pytest.mark.parametrize("dispersion", [1.01, 3, 200])
def test_large_counts_are_close_to_scipy(dispersion):
    count = stats.nbinom(np.geomspace(101, 1e6, 20) / (dispersion - 1), 1 / dispersion)
    found = prediction_interval(count.mean(), count.var(), 0.9)
    assert (abs(np.array(found) - count.ppf([[0.05], [0.95]])) <= 1 + 0.05 * count.std()).all()


def test_no_exposure_is_no_failure():
    nothing = np.zeros(1)
    assert np.ravel(prediction_interval(nothing, nothing, 0.9)).tolist() == [0, 0]
    assert chance_of_any(nothing, nothing)[0] == 0
