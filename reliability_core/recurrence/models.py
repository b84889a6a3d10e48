"""All four recurrence models of every failure group, and the choice among them."""

import polars as pl

from reliability_core.groups import GROUP
from reliability_core.recurrence.fit import fit_models
from reliability_core.recurrence.gaps import read_gaps
from reliability_core.recurrence.process import MODELS


def fit_recurrence_models(intervals: pl.DataFrame, confidence: float = 0.9) -> pl.DataFrame:
    """The `grp_params` table: a row per failure group and model.

    The lowest AICc is preferred. With too few failures for any AICc, no model is.
    """
    failures = intervals.filter(pl.col("stream") == "failure")
    gaps = read_gaps(failures, (*GROUP, "unit"))
    aicc = pl.col("aicc")
    return (
        pl.concat(fit_models(gaps, MODELS, confidence))
        .sort(GROUP, maintain_order=True)
        .with_columns(is_preferred=(aicc.rank("ordinal").over(GROUP) == 1).fill_null(False))
    )
