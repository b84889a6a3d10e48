import pytest

from reliability_core.clock.calendar import Calendar
from reliability_core.history.exposure import coming_exposure
from reliability_core.history.rules import FleetRules, Rules
from tests.reliability_core.history.logs import METERS, analyse, at, frame, reading, record

IN_KM = {"start": at(0), "end": at(100), "default": FleetRules("meter", "km")}


def test_usage_runs_along_operating_time_and_beyond_the_readings():
    log = analyse([record(30, 50), record(70, 70, meter=1400)], meters=[reading(10, 1000)], **IN_KM)
    assert log.ages("(system)") == pytest.approx([300, 200, 300])
    figures = log.availability.select("operating_hours", "mtbf", "unit")
    assert figures.rows() == [(80, pytest.approx(400), "km")]
    assert log.codes() == []


@pytest.mark.parametrize(
    ("values", "usage"),
    [
        pytest.param([500, 600, 700, 5, 105, 205], 400, id="reset"),
        pytest.param([0, 100, 5, 105, 205, 305], 400, id="reset that soon catches up"),
        pytest.param([500, 600, 700, 80, 900, 1000], 500, id="digit dropped"),
        pytest.param([500, 600, 700, 8000, 900, 1000], 500, id="digit added"),
        pytest.param([500, 600, 700, 690, 900, 1000], 500, id="a little low"),
    ],
)
def test_a_backward_step_adds_no_age(values, usage):
    meters = [reading(20 * n, value) for n, value in enumerate(values)]
    log = analyse([record(50, 50)], meters=meters, **IN_KM)
    assert sum(log.ages("(system)")) == pytest.approx(usage)
    assert log.findings.select("code", "system").rows() == [("meter_backwards", "s")]


def test_a_system_without_readings_takes_its_fleets_rate():
    meters = [reading(0, 0), reading(50, 200)]
    log = analyse([record(50, 50)], [{"system": "unread"}], meters=meters, **IN_KM)
    assert log.ages("(system)", system="unread") == [400]
    assert log.findings.select("code", "system").rows() == [("assumed_meter_rate", "unread")]


def test_a_fleet_without_readings_gets_no_ages():
    log = analyse([record(50, 60)], **IN_KM)
    assert log.intervals.is_empty()
    assert log.availability.select("mtbf", "availability").rows() == [(None, 0.9)]
    assert log.codes() == ["no_meter_readings"]


def test_coming_exposure_follows_shifts_and_the_mean_rate():
    choices = {
        "start": at(0),
        "end": at(96),
        "calendars": {"default": Calendar.parse(["Mon-Fri 08:00-18:00"])},
        "fleets": {name: FleetRules("meter", "km") for name in ("trucks", "unread")},
    }
    records = [record(9, 9, system=name, fleet=name) for name in ("mills", "trucks", "unread")]
    meters = [reading(0, 0, "trucks"), reading(48, 600, "trucks")]
    log = analyse(records, meters=meters, **choices)
    coming = coming_exposure(
        log.systems, log.events, frame(meters, METERS), Rules(**choices), [3, 7]
    )
    assert coming.drop("system").rows() == [
        ("mills", 3, 10, "hours"),
        ("mills", 7, 50, "hours"),
        ("trucks", 3, 300, "km"),
        ("trucks", 7, 1500, "km"),
    ]
