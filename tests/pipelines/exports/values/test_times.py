"""Dates written by strftime must come back, and clock changes must agree with zoneinfo."""

import random
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from pipelines.exports.values.date_order import weigh_dates
from pipelines.exports.values.times import parse_times

DATES = {
    "ymd": ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y年%m月%d日", "%y-%m-%d"],
    "dmy": ["%d.%m.%Y", "%d/%m/%y", "%d-%m-%Y", "%d %B %Y", "%d-%b-%y", "%a %d/%m/%Y", "%d%b%Y"],
    "mdy": ["%m/%d/%Y", "%m-%d-%y", "%b %d, %Y", "%A, %B %d, %Y"],
}
CLOCKS = [
    " %H:%M",
    " %H:%M:%S",
    "T%H:%M:%S.000",
    " %I:%M %p",
    ", %I:%M:%S%p",
    " %H.%M.%S",
    " %Hh%M",
]


def read(cells, zone="UTC", order=None, **options):
    text = pl.Series(cells, dtype=pl.String)
    return parse_times(text, zone, order, options.pop("pattern", None), **options)


def moments(rng, count):
    minutes = (rng.randrange(3 * 365 * 1440) for _ in range(count))
    return [datetime(2021, 1, 1, tzinfo=UTC) + timedelta(minutes=m) for m in minutes]


@pytest.mark.parametrize("date", [date for dates in DATES.values() for date in dates])
def test_every_spelling_comes_back_with_its_order_detected(date):
    rng = random.Random(date)
    for clock in CLOCKS:
        truth = moments(rng, 60)
        cells = [moment.strftime(date + clock) for moment in truth]
        order = weigh_dates([pl.Series(cells)]).order()
        assert read(cells, order=order).values.to_list() == truth, cells[0]


@pytest.mark.parametrize("order", ["dmy", "mdy"])
def test_spellings_mixed_in_one_column(order):
    rng = random.Random(order)
    truth = moments(rng, 1500)
    dates = DATES[order] + DATES["ymd"][:5]
    cells = [moment.strftime(rng.choice(dates) + rng.choice(CLOCKS)) for moment in truth]
    assert read(cells, order=order).values.to_list() == truth


def test_an_offset_overrides_the_zone():
    rng = random.Random(3)
    truth = moments(rng, 200)
    shifted = [m.astimezone(timezone(timedelta(minutes=30 * rng.randint(-20, 20)))) for m in truth]
    for spell in (datetime.isoformat, lambda moment: moment.strftime("%a, %d %b %Y %H:%M %z")):
        assert read(list(map(spell, shifted)), "Asia/Tokyo").values.to_list() == truth


@pytest.mark.parametrize("zone", ["Europe/Amsterdam", "America/Santiago", "Australia/Lord_Howe"])
def test_repeated_and_skipped_times_take_the_offset_from_before(zone):
    local = [datetime(2024, 1, 1) + timedelta(minutes=30 * n) for n in range(366 * 48)]
    expected = [moment.replace(tzinfo=ZoneInfo(zone), fold=0).astimezone(UTC) for moment in local]
    assert read(list(map(str, local)), zone).values.to_list() == expected


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2024-01-31 24:00:00", "2024-02-01 00:00"),
        ("45296.5", "2024-01-05 12:00"),
        ("45296,25", "2024-01-05 06:00"),
        ("1704456000", "2024-01-05 12:00"),
        ("1704456000000", "2024-01-05 12:00"),
        ("202401051200", "2024-01-05 12:00"),
        ("20240105120000", "2024-01-05 12:00"),
        ("5. März 2024 8:05 Uhr", "2024-03-05 08:05"),
        ("5 de agosto de 2024", "2024-08-05 00:00"),
        ("1er févr. 2024", "2024-02-01 00:00"),
        ("March 3rd, 2024 12:10 a.m.", "2024-03-03 00:10"),
        ("Fri Jan 05 14:30:00 CET 2024", "2024-01-05 13:30"),
        ("14:30 2024-01-05", "2024-01-05 14:30"),
        ("2024/1/5 下午2:30", "2024-01-05 14:30"),
        ("05-JAN-24 02.30.00.000000 PM", "2024-01-05 14:30"),
        ("2024-01-05 PT08H30M00S", "2024-01-05 08:30"),
        ("5-Jan-97", "1997-01-05 00:00"),
    ],
)
def test_unusual_spellings(cell, expected):
    assert read([cell]).values[0] == datetime.fromisoformat(expected).replace(tzinfo=UTC)


def test_markers_are_blank_and_the_rest_is_unreadable():
    markers = ["00.00.0000", "00000000", "0000-00-00 00:00:00", "9999-12-31", "1899-12-30", "NaT"]
    wrong = [
        "2024-02-30",
        "2024-01-05 25:00",
        "2024-01-05 1",
        "soon",
        "12",
        "03/04/2024",
        "3.2021",
        "14:30",
    ]
    parsed = read(["2024-01-05", *markers, *wrong])
    assert parsed.values.count() == 1
    assert parsed.unreadable.to_list() == [False] * (1 + len(markers)) + [True] * len(wrong)


def test_a_month_alone_is_its_15th():
    cells = ["3.2020", "03/2020", "2020-03", "Mar 2020", "Mar-20", "202003", "3.202", "März 2020"]
    assert set(read(cells, months=True).values) == {datetime(2020, 3, 15, tzinfo=UTC)}


def test_a_stated_pattern_reads_what_nothing_else_would():
    assert read(["05012024"], pattern="%d%m%Y").values[0] == datetime(2024, 1, 5, tzinfo=UTC)
