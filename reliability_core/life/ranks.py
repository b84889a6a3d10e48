"""Johnson's adjusted ranks and Benard's plotting positions.

With n units, and m still running just before it, a failure raises the rank by
(n + 1 - the last rank) / (m + 1). Failures at one age all take the same step, so c of them
multiply n + 1 - rank by 1 - c / (m + 1), and a row costs the same whatever its count.
"""

from collections.abc import Sequence

import polars as pl


def plotting_positions(life: pl.DataFrame, by: Sequence[str] = ()) -> pl.DataFrame:
    """The failure rows of `life` (age, is_censored, optional count), by group and age.

    Zero ages and zero counts are left out, and at a tie failures come before suspensions. Adds:

    - `n_units`: the group's failures and suspensions;
    - `rank`: the adjusted rank of the row's last unit; its others are each `rank_step` lower;
    - `probability`: Benard's position of `rank`.
    """
    count = pl.col("count") if "count" in life.columns else pl.lit(1)
    ordered = life.filter(pl.col("age") > 0, count > 0).sort(
        *by, "age", "is_censored", maintain_order=True
    )
    return rank_ordered(ordered, by)


def rank_ordered(life: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """`plotting_positions` of rows that are already in order of group, age and is_censored."""

    def in_group(expression: pl.Expr) -> pl.Expr:
        return expression.over(by) if by else expression

    count, running = pl.col("_count"), pl.col("_running")
    return (
        life.with_columns(
            _count=(pl.col("count") if "count" in life.columns else pl.lit(1)).cast(pl.Float64)
        )
        .with_columns(_running=in_group(count.cum_sum(reverse=True)))
        .with_columns(n_units=in_group(running.first()))
        .filter(~pl.col("is_censored"))
        .with_columns(_log_left=in_group((-count / (running + 1)).log1p().cum_sum()))
        .with_columns(_left=(pl.col("n_units") + 1) * pl.col("_log_left").exp())
        .with_columns(
            rank=pl.col("n_units") + 1 - pl.col("_left"),
            rank_step=pl.col("_left") / (running + 1 - count),
        )
        .with_columns(probability=(pl.col("rank") - 0.3) / (pl.col("n_units") + 0.4))
        .drop("_count", "_running", "_log_left", "_left")
    )
