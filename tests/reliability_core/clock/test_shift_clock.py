from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from reliability_core.clock.calendar import Calendar
from reliability_core.clock.shift_clock import HOUR, read_shift_clock


def shift_hours(start, end, shifts, closed=(), timezone="Europe/Amsterdam"):
    local = (datetime.fromisoformat(t).replace(tzinfo=ZoneInfo(timezone)) for t in (start, end))
    instants = np.array([int(time.timestamp()) * 1_000_000 for time in local])
    first, last = read_shift_clock(Calendar.parse(shifts, closed), timezone, instants)
    return (last - first) / HOUR


@pytest.mark.parametrize(
    ("start", "end", "shifts", "hours"),
    [
        pytest.param(
            "2024-01-05 20:00", "2024-01-08 23:00", ["Mon-Fri 22:00-06:00"], 9, id="night"
        ),
        pytest.param("2024-03-30 12:00", "2024-03-31 12:00", ["22:00-06:00"], 7, id="spring"),
        pytest.param("2024-10-26 12:00", "2024-10-27 12:00", ["22:00-06:00"], 9, id="autumn"),
        pytest.param("2024-03-31", "2024-04-01", ["Sun 02:30-06:00"], 2.5, id="skipped start"),
        pytest.param("2024-03-31", "2024-04-01", ["Sun 02:30-03:00"], 0, id="skipped shift"),
        pytest.param("2024-10-27", "2024-10-28", ["Sun 02:30-06:00"], 4.5, id="repeated start"),
        pytest.param(
            "2024-01-01", "2024-01-02", ["6:00-14:00", "Mon 12:00-18:00"], 12, id="overlap"
        ),
        pytest.param("2024-01-01", "2024-01-08", ["sat - Monday, Wed 00:00-24:00"], 96, id="wrap"),
        pytest.param("2024-01-01", "2024-01-08", ["Tue 06:00-06:00"], 24, id="whole day"),
        pytest.param("1965-01-04", "1965-01-11", ["Mon-Fri 08:00-17:00"], 45, id="before 1970"),
    ],
)
def test_shift_time(start, end, shifts, hours):
    assert shift_hours(start, end, shifts) == hours


def test_a_closed_day_drops_the_shifts_that_start_on_it():
    closed = ["2024-01-02/2024-01-03"]
    assert shift_hours("2024-01-02", "2024-01-03", ["22:00-06:00"], closed) == 6
    assert shift_hours("2024-01-03", "2024-01-05", ["22:00-06:00"], closed) == 2
    assert shift_hours("2024-01-01", "2024-01-06", [], closed) == 72
    assert shift_hours("2024-01-10", "2024-01-11", [], ["2023-01-01/2025-01-01"]) == 0


@pytest.mark.parametrize(
    "entry", ["Mon-Fri", "Mo-Fr 08:00-17:00", "Mon 08:60-17:00", "Mon 08:00-25:00", "24:00-06:00"]
)
def test_a_bad_shift_is_named(entry):
    with pytest.raises(ValueError, match=entry):
        Calendar.parse([entry], [])


@pytest.mark.parametrize("entry", ["25-12-2024", "2024-02-30", "2024-07-28/2024-07-15"])
def test_a_bad_closure_is_named(entry):
    with pytest.raises(ValueError, match=entry):
        Calendar.parse([], [entry])
