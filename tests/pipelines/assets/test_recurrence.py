import polars as pl
import pytest

from pipelines.tables.recurrence import GRP_CURVES, GRP_PARAMS, MCF, TREND_TESTS
from reliability_core.recurrence.fitted_curves import preferred_curves
from reliability_core.recurrence.mcf import mean_cumulative_function
from reliability_core.recurrence.models import fit_recurrence_models
from reliability_core.recurrence.trend import assess_trends
from tests.reliability_core.recurrence.histories import as_intervals, simulate


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("is_empty", [False, True])
def test_sparse_groups_fill_the_declared_tables_with_finite_numbers(is_empty):
    gaps = simulate(1, 90, 3, [0.5, 1, 4] * 30, 0.4, "kijima2", window=1.5, service=2.0)
    intervals = as_intervals(gaps.clear() if is_empty else gaps)
    fits = fit_recurrence_models(intervals)
    for table, frame in (
        (GRP_PARAMS, fits),
        (GRP_CURVES, preferred_curves(intervals, fits)),
        (TREND_TESTS, assess_trends(intervals)),
        (MCF, mean_cumulative_function(intervals)),
    ):
        assert dict(frame.schema) == dict(table.schema)
        assert frame.is_empty() == is_empty
        assert frame["fleet"].is_sorted()
        assert all(frame.select(pl.col(pl.Float64).is_finite().all()).row(0))
