"""Checking a caller's life data and laying it out group by group."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
import polars as pl

from reliability_core.groups import Flags, Floats
from reliability_core.life.lives import Lives
from reliability_core.life.ordering import order_by_age, order_by_group


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


def check_confidence(confidence: object) -> None:
    if not isinstance(confidence, Real) or not 0 < float(confidence) < 1:
        raise ValueError(f"confidence must lie between 0 and 1, like 0.9, not {confidence!r}.")


def require_columns(name: str, frame: pl.DataFrame, columns: Sequence[str]) -> None:
    if missing := [column for column in columns if column not in frame.columns]:
        has = ", ".join(frame.columns)
        raise ValueError(f"{name} has no column {', '.join(missing)}. Its columns are: {has}.")


def read_life(
    life: pl.DataFrame, by: Sequence[str], *, in_age_order: bool
) -> tuple[pl.DataFrame, Lives]:
    """The groups' keys and all their rows, zero ages included."""
    require_columns("life", life, [*by, "age", "is_censored"])
    age, is_failure = read_amounts(life["age"]), ~_flags(life["is_censored"])
    count = read_amounts(life["count"]) if "count" in life.columns else None
    if count is not None:
        _refuse(is_failure & (count % 1 != 0), life["count"], "must be whole for a failure")
    entry_age = read_amounts(life["entry_age"]) if "entry_age" in life.columns else None
    if entry_age is not None:
        is_too_late = (entry_age > age) | ((entry_age == age) & is_failure & (age > 0))
        _refuse(is_too_late, life["entry_age"], "must be below the age")
        entry_age = entry_age if entry_age.any() else None

    keys, runs, order = order_by_group(life, by)
    lives = Lives(runs, age, is_failure, count, entry_age)
    lives = lives if order is None else lives.pick(runs, order)
    if in_age_order:
        lives = lives.pick(runs, order_by_age(runs.group, lives.age, lives.is_failure))
    return keys, lives


def read_amounts(column: pl.Series) -> Floats:
    if not column.dtype.is_numeric() and column.len():
        raise ValueError(f"{column.name} must hold numbers, not {column.dtype}.")
    values: Floats = column.cast(pl.Float64).to_numpy()
    if values.size and not (values.min() >= 0 and values.max() < np.inf):
        is_bad = ~(np.isfinite(values) & (values >= 0))
        _refuse(is_bad, column, "must be a finite number, neither negative nor missing")
    return values


def _flags(column: pl.Series) -> Flags:
    if column.has_nulls():
        _refuse(column.is_null().to_numpy(), column, "must not be missing")
    if column.dtype.is_numeric():
        values = column.to_numpy()
        _refuse((values != 0) & (values != 1), column, "must be true or false, or 1 or 0")
    elif column.dtype != pl.Boolean and column.len():
        raise ValueError(f"{column.name} must hold true or false, not {column.dtype}.")
    return column.cast(pl.Boolean).to_numpy()


def _refuse(is_bad: Flags, column: pl.Series, rule: str) -> None:
    if is_bad.any():
        row, others = int(is_bad.argmax()), int(is_bad.sum()) - 1
        more = f", and {others} more like it" if others else ""
        raise ValueError(f"{column.name} {rule}: row {row} (from 0) has {column[row]}{more}.")
