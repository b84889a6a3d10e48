"""Field data with a known truth, made unit by unit, and small hand-made tables."""

from datetime import date

import numpy as np
import polars as pl

MONTH = 30.4375
COMPLAINT_SCHEMA = {
    "ident": pl.String,
    "produced": pl.Date,
    "registered": pl.Date,
    "repaired": pl.Date,
    "usage": pl.Float64,
    "part": pl.String,
}
PRODUCTION_SCHEMA = {"month": pl.Date, "quantity": pl.Int64, "part": pl.String}
EVALUATED = date(2023, 6, 30)


def complaints_of(*rows):
    """From (ident, produced, registered, repaired, usage, part), with ISO dates."""
    frame = pl.DataFrame(
        list(rows),
        schema=COMPLAINT_SCHEMA | dict.fromkeys(("produced", "registered", "repaired"), pl.String),
        orient="row",
    )
    return frame.with_columns(pl.col("produced", "registered", "repaired").str.to_date("%Y-%m-%d"))


def production_of(quantities, part=None):
    """From {"2021-03": 100}; None stands for a total."""
    rows = [(m and date.fromisoformat(f"{m}-01"), n, part) for m, n in quantities.items()]
    return pl.DataFrame(rows, schema=PRODUCTION_SCHEMA, orient="row")


def simulate(lives, seed, per_month=300, warranty=24, share=1.0, km_per_month=None):
    """All complaints under warranty, past and future, of 42 months' output; and that output."""
    random = np.random.default_rng(seed)
    months = pl.date_range(date(2020, 1, 1), EVALUATED, "1mo", eager=True)
    produced = months.to_numpy().repeat(per_month)
    produced = produced + random.integers(0, 29, produced.size)
    registered = produced + random.integers(15, 75, produced.size)
    frames = []
    for part, (beta, eta) in lives.items():
        unit, days = np.arange(produced.size), np.zeros(produced.size, dtype=np.int64)
        while unit.size:
            life = np.maximum(np.rint(eta * MONTH * random.weibull(beta, unit.size)), 1)
            days = days + life.astype(np.int64)
            fails = (days <= warranty * MONTH) & (random.random(unit.size) < share)
            unit, days = unit[fails], days[fails]
            frame = pl.DataFrame(
                {
                    "ident": unit,
                    "produced": produced[unit],
                    "registered": registered[unit],
                    "repaired": registered[unit] + days,
                    "usage": days / MONTH * (km_per_month or np.nan),
                }
            )
            frames.append(frame.with_columns(pl.col("usage").fill_nan(None), part=pl.lit(part)))
    production = pl.DataFrame({"month": months, "quantity": per_month, "part": None})
    return pl.concat(frames).cast(COMPLAINT_SCHEMA), production.cast(PRODUCTION_SCHEMA)
