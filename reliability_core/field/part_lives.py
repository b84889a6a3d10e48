"""One part's life data as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from reliability_core.groups import Flags, Floats


@dataclass(frozen=True)
class PartLives:
    """Positive ages in rising order."""

    age: Floats
    is_failure: Flags
    count: Floats

    @property
    def n_failures(self) -> int:
        return int(self.count[self.is_failure].sum())


def lives_by_part(life: pl.DataFrame) -> Iterator[tuple[str, PartLives]]:
    rows = (
        life.filter(pl.col("age") > 0)
        .group_by("part", "age", "is_censored")
        .agg(pl.sum("count"))
        .sort("part", "age", "is_censored")
    )
    for (part,), own in rows.group_by("part", maintain_order=True):
        count = own["count"].to_numpy().astype(np.float64)
        yield part, PartLives(own["age"].to_numpy(), ~own["is_censored"].to_numpy(), count)
