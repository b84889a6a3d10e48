"""The choices that decide how a log becomes life data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from reliability_core.clock.calendar import Calendar

DEFAULT_CALENDAR = "default"


@dataclass(frozen=True)
class FleetRules:
    """How one fleet's age is counted."""

    age: str = "hours"
    """`hours` or `meter`."""
    unit: str = "hours"
    calendar: str = DEFAULT_CALENDAR


@dataclass(frozen=True)
class Rules:
    """Times are aware, in UTC. Names match without regard to case or spacing."""

    timezone: str = "UTC"
    calendars: Mapping[str, Calendar] = field(default_factory=dict)
    start: datetime | None = None
    end: datetime | None = None
    as_of: datetime | None = None
    span: str = "fleet"
    """`fleet` or `system`: whose records bound a window that has no stated dates."""
    new_at_start: bool = False
    open_days: float = 30
    events: str = "separate"
    """`separate` or `combined`."""
    pool: str = "fleet"
    """`fleet` or `system`."""
    operate_through: tuple[str, ...] = ()
    default: FleetRules = FleetRules()
    fleets: Mapping[str, FleetRules] = field(default_factory=dict)

    def all_calendars(self) -> dict[str, Calendar]:
        """The named calendars, with a round-the-clock default unless one is given."""
        return {DEFAULT_CALENDAR: Calendar(), **self.calendars}
