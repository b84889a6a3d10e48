"""The table that outlives a run."""

from pipelines.tables.schema import (
    CONFIDENCE,
    GROUP_COLUMNS,
    INSTANT,
    INTEGER,
    NUMBER,
    STATUS,
    TEXT,
    UNIT,
    Column,
    Table,
)

PARAMETER_HISTORY = Table(
    "parameter_history",
    "results",
    "A headline estimate of a published run, for following drift. Empty in `--as-of` results.",
    (
        Column("published_at", INSTANT, "When the run published."),
        Column("snapshot", TEXT, "The run's snapshot, as named in its manifest.json."),
        *GROUP_COLUMNS,
        Column("model", TEXT, "`mle` or `best` of the Weibull fits, `kijima1` or `kijima2`."),
        STATUS,
        UNIT,
        Column("n_failures", INTEGER, "Failures that the estimate rests on."),
        Column("beta", NUMBER, "Shape."),
        Column("beta_lower", NUMBER, "Lower bound on beta."),
        Column("beta_upper", NUMBER, "Upper bound on beta."),
        Column("eta", NUMBER, "Scale, in `unit`."),
        Column("q", NUMBER, "Share of the age that a repair leaves; null for a Weibull fit."),
        CONFIDENCE,
    ),
)
