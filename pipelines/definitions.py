"""What Dagster loads: the graph of the project that DOWNLOG_PROJECT names."""

import os
from pathlib import Path

import dagster as dg

from pipelines.errors import SettingsError
from pipelines.jobs import build_definitions
from pipelines.project import Project
from pipelines.schedules import inbox_sensor, nightly_schedule


@dg.definitions
def definitions() -> dg.Definitions:
    folder = os.environ.get("DOWNLOG_PROJECT")
    if not folder:
        raise SettingsError("Set DOWNLOG_PROJECT to a project folder, or use `downlog ui DIR`.")
    project = Project.at(Path(folder))
    automation = dg.Definitions(
        schedules=[nightly_schedule(project)], sensors=[inbox_sensor(project)]
    )
    return dg.Definitions.merge(build_definitions(project), automation)
