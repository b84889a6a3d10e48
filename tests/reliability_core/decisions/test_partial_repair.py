import numpy as np
import pytest

from reliability_core.decisions.overhaul import best_overhaul_age, overhaul_cost_rate
from reliability_core.decisions.partial_repair import ages_by_failures, cheapest_overhaul
from reliability_core.recurrence.curves import predict_grp


def cheapest(beta, q, is_kijima2, cost_overhaul):
    ages = ages_by_failures(*(np.array([value]) for value in (beta, 100.0, q, is_kijima2)))
    age, rate = cheapest_overhaul(ages, np.array([cost_overhaul]), np.ones(1), 0.01)
    return age[0], rate[0]


@pytest.mark.parametrize(("beta", "cost"), [(1.5, 4), (2, 0.2), (3, 10), (6, 1)])
def test_minimal_repair_gives_the_formulas_interval(beta, cost):
    age, rate = cheapest(beta, 1.0, False, cost)
    exact = best_overhaul_age(beta, 100, cost, 1)
    lowest = overhaul_cost_rate(exact, beta, 100, cost, 1)
    assert age == pytest.approx(exact, rel=0.15)
    assert rate == pytest.approx(lowest, rel=0.03)
    assert overhaul_cost_rate(age, beta, 100, cost, 1) < 1.01 * lowest


@pytest.mark.parametrize(("model", "q", "cost"), [("kijima1", 0.2, 3), ("kijima2", 0.5, 0.4)])
def test_the_interval_is_within_1_percent_of_the_cheapest_in_a_long_simulation(model, q, cost):
    age, _ = cheapest(2.8, q, model == "kijima2", cost)
    ages = age * np.array([1, *np.geomspace(0.3, 3, 20)])
    failures = predict_grp(ages, beta=2.8, eta=100, q=q, model=model)["expected_failures"]
    rates = (cost + failures.to_numpy()) / ages
    assert rates[0] < 1.01 * rates.min()


def test_a_dear_overhaul_never_pays_once_the_rate_levels_off():
    assert np.isnan(cheapest(2.8, 0.5, True, 3)).all()
