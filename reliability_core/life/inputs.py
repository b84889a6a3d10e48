"""Checking a caller's life data and laying it out group by group."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
import polars as pl

from reliability_core.groups import Flags, Floats, Integers, index_groups
from reliability_core.life.lives import Lives, Runs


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

    keys, group = _index(life, by)
    order = order_by_age(group, age, is_failure) if in_age_order else _order_by_group(group)
    return keys, Lives(
        Runs(np.bincount(group, minlength=keys.height)),
        age[order],
        is_failure[order],
        None if count is None else count[order],
        None if entry_age is None else entry_age[order],
    )


def order_by_age(group: Integers, age: Floats, is_failure: Flags) -> Integers:
    """Row numbers by group, then age, with failures first at a tie."""
    # Floats without a sign are ordered as their bits are, and the sign's bit is free for the tie.
    key = (np.abs(age).view(np.uint64) << np.uint64(1)) | ~is_failure
    by_age = np.argsort(key)
    return by_age[_order_by_group(group[by_age])]


def _order_by_group(group: Integers) -> Integers | slice:
    if (group[1:] >= group[:-1]).all():
        return slice(None)
    # NumPy's stable sort is a radix sort for 16 bits, and many times slower for more.
    order = np.argsort(group.astype(np.uint16), kind="stable")
    if group.max() >= 2**16:
        order = order[np.argsort((group[order] >> 16).astype(np.uint16), kind="stable")]
    return order


def _index(life: pl.DataFrame, by: Sequence[str]) -> tuple[pl.DataFrame, Integers]:
    """As `index_groups`, but a single key of small whole numbers needs no look-up."""
    if len(by) != 1 or life.is_empty():
        return index_groups(life, by)
    key = life[by[0]]
    if key.dtype not in (pl.Int64, pl.Int32, pl.UInt32, pl.Int16, pl.UInt16) or key.has_nulls():
        return index_groups(life, by)
    numbers = key.to_numpy().astype(np.int64, copy=False)
    if numbers.min() < 0 or numbers.max() > 4 * numbers.size:
        return index_groups(life, by)
    is_used = np.zeros(numbers.max() + 1, dtype=np.bool_)
    is_used[numbers] = True
    keys = pl.Series(key.name, np.flatnonzero(is_used)).cast(key.dtype).to_frame()
    return keys, numbers if is_used.all() else (np.cumsum(is_used) - 1)[numbers]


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
