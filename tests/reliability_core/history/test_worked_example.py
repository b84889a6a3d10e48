"""The figures of ReliaSoft's event-log article, whose 100.8433 is a slip for 100.4833."""

import csv
from datetime import UTC, datetime
from pathlib import Path

import pytest

from reliability_core.clock.calendar import Calendar
from tests.reliability_core.history.logs import analyse, record

LOG = Path(__file__).parents[2] / "cases" / "worked-example" / "inbox" / "log.csv"


def time(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.fixture(scope="module")
def example():
    return analyse(
        [
            record(0, 0, row["level_1"], otf=row["otf"] == "Y")
            | {"start_at": time(row["start"]), "end_at": time(row["end"])}
            for row in csv.DictReader(LOG.read_text().splitlines())
        ],
        start=time("1997-01-01 12:00"),
        end=time("1997-03-18 13:00"),
        calendars={"default": Calendar.parse(["Mon-Sun 08:00-17:00"])},
    )


def test_intervals_of_a(example):
    published = [13, 78.4333, 8.9333, 56.25, 33.05, 100.4833]
    published += [35.7, 112.3167, 23.1, 13.9667, 90.5167, 33.6]
    assert example.ages("A") == pytest.approx(published, abs=5e-5)
    assert example.of("intervals", "A")["is_censored"].to_list() == [True, *[False] * 10, True]


def test_repairs_of_a(example):
    published = [
        3.8167,
        3.8167,
        0.4167,
        29.6167,
        0.4833,
        4.5167,
        17.2833,
        0.4833,
        0.45,
        5.5,
        0.4667,
    ]
    assert example.of("repairs", "A")["hours"].to_list() == pytest.approx(published, abs=5e-5)


def test_b_operates_through(example):
    assert example.ages("B")[:3] == pytest.approx([68.5, 7.5, 41.2667], abs=5e-5)
    assert example.of("intervals", "B")["is_censored"][:3].to_list() == [True, False, False]
