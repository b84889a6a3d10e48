"""The whole of a project's settings, and the rules that the mathematics takes from them."""

from datetime import UTC, datetime
from typing import Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, field_validator, model_validator

from pipelines.settings.analysis import Analysis, CalendarSettings, Fleet, Observation
from pipelines.settings.decisions import DecisionSettings
from pipelines.settings.diagrams import Diagram
from pipelines.settings.field import FieldSettings
from pipelines.settings.operation import Compute, Forecast, Schedule
from pipelines.settings.section import Section
from pipelines.settings.sources import Source
from reliability_core.history.rules import FleetRules, Rules


class Settings(Section):
    timezone: str = "UTC"
    observation: Observation = Field(default_factory=Observation)
    calendars: dict[str, CalendarSettings] = Field(default_factory=dict)
    analysis: Analysis = Field(default_factory=Analysis)
    fleets: dict[str, Fleet] = Field(default_factory=dict)
    forecast: Forecast = Field(default_factory=Forecast)
    decisions: DecisionSettings = Field(default_factory=DecisionSettings)
    field: FieldSettings = Field(default_factory=FieldSettings)
    diagrams: dict[str, Diagram] = Field(default_factory=dict)
    sources: tuple[Source, ...] = ()
    schedule: Schedule = Field(default_factory=Schedule)
    compute: Compute = Field(default_factory=Compute)
    as_of: datetime | None = None
    """Set by `--as-of`, never by the file."""

    @field_validator("timezone")
    @classmethod
    def _is_known_zone(cls, name: str) -> str:
        if name not in available_timezones() - {"localtime", "Factory"}:
            raise ValueError('expected a time zone name such as "Europe/Amsterdam" or "UTC"')
        return name

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        rules = self.rules()
        if rules.start and rules.end and rules.start >= rules.end:
            raise ValueError("observation.end must be later than observation.start")
        for name, fleet in self.fleets.items():
            if fleet.calendar != "default" and fleet.calendar not in self.calendars:
                raise ValueError(
                    f"fleets.{name}.calendar: there is no [calendars.{fleet.calendar}]"
                )
        return self

    def instant(self, moment: datetime) -> datetime:
        """`moment` in UTC; one without an offset is in the project's time zone."""
        aware = moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(self.timezone))
        return aware.astimezone(UTC)

    def rules(self) -> Rules:
        observation, analysis = self.observation, self.analysis
        return Rules(
            timezone=self.timezone,
            calendars={name: entry.calendar() for name, entry in self.calendars.items()},
            start=observation.start and self.instant(observation.start),
            end=observation.end and self.instant(observation.end),
            as_of=self.as_of,
            span=observation.span,
            new_at_start=observation.new_at_start,
            open_days=observation.open_days,
            events=analysis.events,
            pool=analysis.pool,
            operate_through=analysis.operate_through,
            default=self._fleet_rules("analysis", Fleet(unit=analysis.unit)),
            fleets={
                name: self._fleet_rules(f"fleets.{name}", fleet)
                for name, fleet in self.fleets.items()
            },
        )

    def _fleet_rules(self, key: str, fleet: Fleet) -> FleetRules:
        if (fleet.age or self.analysis.age) == "hours":
            if fleet.unit not in (None, "hours"):
                raise ValueError(f'{key}.unit = "{fleet.unit}" needs age = "meter"')
            return FleetRules(calendar=fleet.calendar)
        unit = fleet.unit or self.analysis.unit
        if unit is None:
            raise ValueError(f'{key}.age = "meter" needs a unit, such as unit = "km"')
        return FleetRules(age="meter", unit=unit, calendar=fleet.calendar)
