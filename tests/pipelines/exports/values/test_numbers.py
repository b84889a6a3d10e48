import random

import polars as pl
import pytest

from pipelines.exports.values.numbers import parse_durations, parse_numbers, unit_in, weigh_marks


@pytest.mark.parametrize(
    ("group", "point"), [("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), (" ", ",")]
)
def test_random_amounts_come_back(group, point):
    rng = random.Random(group + point)
    truth = [round(rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 8), 2) for _ in range(300)]
    cells = []
    for amount in truth:
        digits = f"{abs(amount):,.2f}".translate({ord(","): group, ord("."): point})
        forms = ["-{}", "{}-", "({})", "-€{}"] if amount < 0 else ["{}", "€ {}", "{} EUR"]
        cells.append(rng.choice(forms).format(digits))
    mark, _ = weigh_marks([pl.Series(cells)])
    assert parse_numbers(pl.Series(cells), mark).values.to_list() == truth


def test_a_number_in_the_other_convention_is_unreadable_not_misread():
    assert parse_numbers(pl.Series(["1,5", "1.234,5", "inf", "1.2k"]), ".").unreadable.all()
    assert parse_numbers(pl.Series(["1.5", "1,234.5", "0.125"]), ",").unreadable.all()


def test_random_durations_come_back():
    rng = random.Random(5)
    forms = [
        "{total}",
        "{hours}:{m:02}",
        "{hours}:{m:02}:00",
        "{d} days {h:02}:{m:02}:00",
        "{d}.{h:02}:{m:02}:00",
        "{d}d {h}h {m}m",
        "{hours}h{m:02}",
        "P{d}DT{h}H{m}M",
        "{total} min",
    ]
    truth = [rng.randrange(20_000) for _ in range(400)]
    cells = [
        rng.choice(forms).format(total=t, hours=t // 60, d=t // 1440, h=t // 60 % 24, m=t % 60)
        for t in truth
    ]
    parsed, _ = parse_durations(pl.Series(cells), ".", "minutes")
    assert (parsed.values / 60).to_list() == truth


def test_a_workbooks_durations_are_dates_from_its_zero():
    cells = pl.Series(["1899-12-31 03:00:00", "1900-01-01 06:00:00", "1900-03-01 00:00:00"])
    assert (parse_durations(cells, ".", "days")[0].values / 3600).to_list() == [3, 30, 61 * 24]


def test_units_in_captions():
    captions = ["Downtime (min)", "DurationHours", "Dauer [Std]", "Duree d'arret", "Duration"]
    assert list(map(unit_in, captions)) == ["minutes", "hours", "hours", None, None]
