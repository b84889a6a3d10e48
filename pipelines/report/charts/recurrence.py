"""Failures as they add up over the log: the MCF, the fitted process and the forecast."""

import numpy as np
import polars as pl

from pipelines.report.charts.chart import Axis, Chart, Series, thinned
from pipelines.report.wording import label, percent


def mcf_chart(
    mcf: pl.DataFrame, curve: pl.DataFrame | None = None, forecasts: pl.DataFrame | None = None
) -> Chart | None:
    """One group's rows of `mcf`, `grp_curves` and `forecasts`."""
    if mcf.is_empty():
        return None
    # Where few systems are left, each failure is a leap that would look like a trend.
    n_steps, mcf = mcf.height, mcf.filter(pl.col("n_at_risk") * 10 >= pl.max("n_at_risk"))
    last = mcf.row(-1, named=True)
    caption = "A curve that bends upward is getting worse; a straight one is steady."
    curve = pl.DataFrame(schema={"age": pl.Float64}) if curve is None else curve
    if mcf.height < n_steps:
        caption += " It stops where under a tenth of the systems were still observed."
        curve = curve.filter(pl.col("age") <= last["age"])
    # The fitted curve runs to the end of the log, and the MCF stays level after its last step.
    end = max([last["age"], *curve["age"]])
    steps = mcf[thinned(mcf["age"].to_numpy(), mcf["mcf"].to_numpy())]
    age = [0.0, *steps["age"], end]
    mean, lower, upper = ([0.0, *steps[c], last[c]] for c in ("mcf", "mcf_lower", "mcf_upper"))
    series = [Series("steps", "Observed (MCF)", age, mean)]
    if steps["mcf_upper"].count():
        name = f"{percent(last['confidence'])} bounds"
        series.append(Series("band", name, age, lower=lower, upper=upper))
    if curve.height:
        ages, expected = ([0.0, *curve[name]] for name in ("age", "expected_failures"))
        series.append(Series("fit", f"Model: {label(curve['model'][0])}", ages, expected))
        if curve["is_poor_fit"][0]:
            caption += (
                " The model misses the recorded failures: it fits poorly, or planned replacements,"
                " which it leaves out, matter. Trust the observed curve."
            )
    if forecasts is not None and forecasts.height:
        series.append(_forecast(forecasts, end, last["mcf"]))
        caption += " Forecast bars give the range for an average system."
    noun = "Failures" if last["stream"] == "failure" else "Events"
    return Chart(
        f"{noun} over time",
        caption,
        Axis(f"Operation since the log began, {last['unit']}"),
        Axis(f"{noun} per system"),
        series,
    )


def shape_and_repair_chart(fits: pl.DataFrame) -> Chart | None:
    """`fits` are rows of `grp_params`, one for each item."""
    if fits.is_empty():
        return None
    return Chart(
        "Ageing and repair",
        "Items at the upper right age, and repairs do not renew them.",
        Axis("q: 0 as good as new, 1 as bad as old"),
        Axis("Beta"),
        [Series("points", "Items", fits["q"].to_numpy(), fits["beta"].to_numpy())],
    )


def _forecast(forecasts: pl.DataFrame, age: float, reached: float) -> Series:
    names = ("exposure", "expected_failures", "failures_lower", "failures_upper")
    means = forecasts.group_by("horizon_days").agg(pl.mean(*names)).sort("horizon_days")
    # A horizon longer than the log would leave no room for what was observed.
    means = means.head(max(int((means["exposure"] <= age).sum()), 1))
    exposure, expected, lower, upper = (np.append(0.0, means[name].to_numpy()) for name in names)
    name = f"Forecast, {means['horizon_days'][-1]} days"
    return Series(
        "forecast", name, age + exposure, reached + expected, reached + lower, reached + upper
    )
