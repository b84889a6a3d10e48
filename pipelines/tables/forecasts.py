"""Coming failures, and how such forecasts did in the past."""

from pipelines.tables.schema import (
    CONFIDENCE,
    FLEET,
    GROUP_COLUMNS,
    INSTANT,
    INTEGER,
    LEVEL,
    NUMBER,
    SYSTEM,
    TEXT,
    UNIT,
    Column,
    Table,
    stage_findings,
)

FORECASTS = Table(
    "forecasts",
    "forecasts",
    "Failures to expect of an item on a system in service, one row per horizon.",
    (
        *GROUP_COLUMNS,
        SYSTEM,
        Column("horizon_days", INTEGER, "Days from the end of the system's window."),
        Column("expected_failures", NUMBER, "Mean number of failures within the horizon."),
        Column("failures_lower", INTEGER, "Lower end of the prediction interval, included."),
        Column("failures_upper", INTEGER, "Upper end of the prediction interval, included."),
        Column("failure_probability", NUMBER, "Chance of at least one failure."),
        Column(
            "model",
            TEXT,
            "The ageing model used (`kijima1`, `kijima2`, `renewal`, `nhpp`). Without one, "
            "`shrunk_rate` (the system's recent rate, drawn toward its fleet's) or, with fewer "
            "than 5 failures in the fleet, `pooled_rate`.",
        ),
        Column("ageing_weight", NUMBER, "The ageing model's share; the rest is the shrunk rate."),
        Column("exposure", NUMBER, "Age to be run within the horizon, after usual downtime."),
        UNIT,
        CONFIDENCE,
    ),
)

FORECAST_FINDINGS = stage_findings("forecast", "forecasts")

BACKTEST = Table(
    "backtest",
    "forecasts",
    "Forecasts made again at a past cut-off and scored against what followed, beside two "
    "baselines. A large project is scored on a sample.",
    (
        FLEET,
        LEVEL,
        Column("cutoff_at", INSTANT, "Nothing later than this was used."),
        Column("horizon_days", INTEGER, "Days after the cut-off that were scored."),
        Column(
            "model",
            TEXT,
            "`forecast`, `own_rate` ((failures + 0.5) / time, on that system) or `fleet_rate`.",
        ),
        Column("n_forecasts", INTEGER, "Items on systems that were scored."),
        Column("predicted", NUMBER, "Their expected failures, summed."),
        Column("observed", INTEGER, "The failures that they had."),
        Column("deviance", NUMBER, "Poisson deviance, summed over them; lower is better."),
        Column("coverage", NUMBER, "Share whose count lay in the prediction interval."),
        CONFIDENCE,
    ),
)
