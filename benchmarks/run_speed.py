"""Whole runs of the command line on new projects, beside what Polars needs to convert the log."""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import dagster as dg
import polars as pl

from benchmarks.fit_speed import median_seconds
from benchmarks.plants import write_plant

MILLION = 1_000_000


class Run(NamedTuple):
    seconds: float
    gibibytes: float
    polars_seconds: float
    stages: dict[str, float]

    def __str__(self):
        return (
            f"{self.seconds:.1f} s and {self.gibibytes:.2f} GiB; "
            f"Polars {self.polars_seconds:.2f} s; "
            f"{self.seconds / self.polars_seconds:.0f} times"
        )


def whole_run():
    _print_stages(_measure(MILLION, "even"))


def ten_times_the_events():
    small, large = _measure(MILLION, "even"), _measure(10 * MILLION, "even")
    _print_stages(large)
    print(
        f"{large.seconds / small.seconds:.1f} times the {small.seconds:.1f} s of a million events"
    )


def lopsided_shapes():
    for shape, events in (("one_large_group", 1_025_000), ("many_systems", MILLION)):
        print(shape)
        _print_stages(_measure(events, shape))


def _print_stages(run):
    print(run)
    rest = run.seconds - sum(run.stages.values())
    for stage, seconds in {**run.stages, "start-up and Dagster": rest}.items():
        print(f"  {stage:<24}{seconds:6.1f} s")


@cache
def _measure(events, shape):
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # Apart, because a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1, get_context("spawn")) as apart:
            polars_seconds = apart.submit(_write_and_convert, folder, events, shape).result()
        started = time.perf_counter()
        command = [sys.executable, "-m", "pipelines", "run", scratch]
        run = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(run.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            sys.exit("The run failed.")
        gibibytes = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
        return Run(seconds, gibibytes, polars_seconds, _stage_seconds(folder))


def _write_and_convert(folder, events, shape):
    write_plant(folder, events, shape)

    def convert():
        log = pl.read_csv(folder / "inbox" / "log.csv")
        log = log.with_columns(pl.col("start", "end").str.to_datetime("%Y-%m-%d %H:%M:%S"))
        log.sort("system", "start").write_parquet(folder / "log.parquet")

    return median_seconds(convert, repeats=5)


def _stage_seconds(folder):
    with dg.DagsterInstance.from_config(str(folder / ".downlog" / "dagster")) as instance:
        steps = instance.get_run_step_stats(instance.get_runs()[0].run_id)
    steps.sort(key=lambda step: step.start_time)
    return {step.step_key: step.end_time - step.start_time for step in steps}
