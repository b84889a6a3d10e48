import pytest

from reliability_core.clock.calendar import Calendar
from reliability_core.history.rules import FleetRules
from tests.reliability_core.history.logs import analyse, at, record

COLUMNS = ("start_at", "end_at", "start_from", "end_from", "is_in_service")


def windows(log):
    return {name: tuple(row) for name, *row in log.systems.select("system", *COLUMNS).rows()}


@pytest.mark.parametrize(("log_end", "is_retired"), [(310, False), (311, True)])
def test_a_fleet_ends_after_a_silence_worth_more_than_20_records(log_end, is_retired):
    old = [record(hour, hour, system="old", fleet="old") for hour in range(10, 111, 10)]
    log = analyse([*old, record(5, log_end, system="new", fleet="new")])
    end, source = (110, "fleet") if is_retired else (log_end, "log")
    assert windows(log)["old"] == (at(10), at(end), "fleet", source, not is_retired)
    assert log.codes() == ["fleet_ended_early"] * is_retired


def test_a_system_that_is_still_down_is_not_silent():
    records = [record(hour, hour, system="a") for hour in range(10)]
    records += [record(10, None, system="a", is_open=True), record(0, 900, system="b")]
    for choice in ({"pool": "system"}, {"span": "system"}):
        assert analyse(records, **choice).of("repairs", "(system)", system="a")["hours"][-1] == 890


def test_own_dates_override_the_settings_and_as_of_overrides_all():
    listed = [
        {"system": "a", "start_at": at(-50), "end_at": at(500)},
        {"system": "b", "end_at": at(40)},
    ]
    log = analyse([record(10, 20)], listed, start=at(0), end=at(100), as_of=at(80))
    assert windows(log) == {
        "a": (at(-50), at(80), "systems_list", "as_of", True),
        "b": (at(0), at(40), "settings", "systems_list", False),
        "s": (at(0), at(80), "settings", "as_of", True),
    }


def test_a_system_with_no_time_in_observation_is_reported():
    log = analyse([record(10, 20)], [{"system": "late", "start_at": at(30)}])
    assert list(windows(log)) == ["s"]
    assert log.findings.select("code", "system").rows() == [("system_not_observed", "late")]


def test_new_needs_a_stated_start():
    log = analyse([record(10, 20)], [{"system": "s", "new_at_start": True}])
    assert log.systems["new_at_start"].to_list() == [False]
    assert log.codes() == ["new_without_start"]


def test_a_calendar_is_the_systems_own_else_its_fleets():
    listed = [
        {"system": "a", "calendar": "NIGHT SHIFT"},
        {"system": "b"},
        {"system": "c", "fleet": "x"},
    ]
    calendars = {"nightshift": Calendar(), "days": Calendar()}
    fleets = {"All": FleetRules(calendar="days")}
    log = analyse([record(1, 2, system="a")], listed, calendars=calendars, fleets=fleets)
    assert log.systems["calendar"].to_list() == ["nightshift", "days", "default"]


def test_an_unknown_calendar_is_named():
    with pytest.raises(ValueError, match=r'system "s" .* calendar "nigths"'):
        analyse([record(1, 2)], [{"system": "s", "calendar": "nigths"}])
