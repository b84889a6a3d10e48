"""Lists, meter readings, complaints and production."""

from datetime import date

import pytest

from tests.pipelines.exports.inboxes import ANY_FILE, read_one, reasons, used, utc


def test_systems_may_retire_in_the_future(tmp_path):
    text = "System,Fleet,Start,End,New at start\nP1,pumps,2020-01-01,2040-01-01,yes\nP2,,,,\n"
    reading = read_one(tmp_path, text, name="Systems.csv")
    assert used(reading, "system", "end_at", "new_at_start") == [
        ("P1", utc(2040, 1, 1), True),
        ("P2", None, None),
    ]


def test_components(tmp_path):
    text = "item;otf;cost_planned\nA > B;ja;1.234,50 €\nC;;-5\n"
    reading = read_one(tmp_path, text, name="components.csv")
    assert used(reading, "item", "otf", "cost_planned") == [("A > B", True, 1234.5)]
    assert reasons(reading) == {3: 'cost_planned "-5" is negative'}


@pytest.mark.parametrize("header", ["system,read_at,meter", "Vehicle,Date,Odometer"])
def test_meters(tmp_path, header):
    reading = read_one(tmp_path, f"{header}\nT1,2024-01-05,12000 km\nT1,2024-02-05,\n")
    assert used(reading, "system", "read_at", "meter") == [("T1", utc(2024, 1, 5), 12000)]
    assert reasons(reading) == {3: "meter is blank"}


def test_complaints_under_their_usual_captions(tmp_path):
    text = (
        "Ident;Prod. date;Start/regist;Repair date;Lifetime;Part/variant\n"
        "007;3.2021;15.6.2021;21.2.2022;12000;Pump\n008;3.2021;;;;Pump\n"
    )
    reading = read_one(tmp_path, text, 'timezone = "Pacific/Auckland"')
    assert used(reading, "ident", "produced", "registered", "repaired", "usage", "part") == [
        ("007", date(2021, 3, 15), date(2021, 6, 15), date(2022, 2, 21), 12000, "Pump")
    ]
    assert reasons(reading) == {3: "repaired is blank"}


@pytest.mark.parametrize(
    "months", [("1.2021", "2.2021", "3.2021"), ("01/01/2021", "01/02/2021", "01/03/2021")]
)
def test_production_by_month(tmp_path, months):
    text = "Prod. date;Prod. size\n{};1.200\n{};300\n{};2,5\nTotal;1500\n".format(*months)
    reading = read_one(tmp_path, text)
    assert used(reading, "month", "quantity") == [(date(2021, 1, 1), 1200), (date(2021, 2, 1), 300)]
    assert list(reasons(reading)) == [4]


@pytest.mark.parametrize(
    "text", ["quantity\n700\n", "month,quantity\n,700\n", "month,quantity\nTotal,700"]
)
def test_production_as_one_total(tmp_path, text):
    assert used(read_one(tmp_path, text), "month", "quantity") == [(None, 700)]


def test_a_stated_content_asks_for_its_missing_column(tmp_path):
    reading = read_one(
        tmp_path, "produced,when\n3.2021,4.2021\n", ANY_FILE + 'content = "complaints"'
    )
    assert 'set repaired = "..."' in reading.refusal
