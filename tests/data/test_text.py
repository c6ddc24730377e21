from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jarima.data.text.dates import parse_stamps
from jarima.data.text.numbers import to_numbers
from jarima.errors import InputError

SPELLINGS = [
    *["%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%A, %B %d, %Y"],
    *["%d%b%Y", "%d.%m.%y", "%m/%d/%y", "%Y-%m-%dT00:00:00", "%m/%d/%Y 12:00:00 AM", "%Y年%m月%d日"],
]


def stamps(*text, order=None):
    return parse_stamps(pl.Series("ds", text), order).stamps.to_list()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(SPELLINGS), st.dates(date(1990, 1, 1), date(2025, 1, 1)))
def test_a_month_of_days_reads_in_any_spelling(spelling, start):
    days = [start + timedelta(i) for i in range(31)]
    assert stamps(*(day.strftime(spelling) for day in days)) == days


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Sept 2024", date(2024, 9, 1)),
        ("Jan-24", date(2024, 1, 1)),
        ("Jan-58", date(1958, 1, 1)),
        ("03/2024", date(2024, 3, 1)),
        ("2024M03", date(2024, 3, 1)),
        ("Q2 2024", date(2024, 4, 1)),
        ("March 3rd, 2024", date(2024, 3, 3)),
        ("2024-01-31 1:05 pm", datetime(2024, 1, 31, 13, 5)),
        ("2024-01-31 24:00", datetime(2024, 2, 1)),
        ("2024-01-31T01:02:03.5Z", datetime(2024, 1, 31, 1, 2, 3, 500_000, UTC)),
        ("2019.0", 2019),
    ],
)
def test_single_stamps(text, expected):
    assert stamps(text, "NA") == [expected, None]


def test_offsets_give_instants_unless_the_time_of_day_is_fixed():
    hours = stamps("2024-10-27 02:00+02:00", "2024-10-27 02:00+01:00", "2024-10-27 03:00+01:00")
    assert hours == [datetime(2024, 10, 27, hour, tzinfo=UTC) for hour in range(3)]
    assert stamps("2024-10-27T00:00+0200", "2024-10-28T00:00+0100") == [
        date(2024, 10, 27),
        date(2024, 10, 28),
    ]


def test_day_against_month():
    one_year = [f"01/{month:02}/2024" for month in range(1, 13)]
    with pytest.raises(InputError, match="'01/02/2024', which may be 2024-02-01 or 2024-01-02"):
        stamps(*one_year)
    assert stamps(*one_year, order="mdy")[1] == date(2024, 1, 2)
    assert stamps(*one_year, "01/01/2025")[1] == date(2024, 2, 1)


@pytest.mark.parametrize("wrong", ["2024-02-30", "soon", "2024-01-03 25:00", "01/14/2024", "2024-01-03\nx"])
def test_a_bad_date_is_named_with_its_row(wrong):
    with pytest.raises(InputError, match="in row 3"):
        stamps("13/01/2024", "14/01/2024", wrong)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'.", "\u202f,", "\u00a0."]),
)
def test_numbers_read_in_any_locale(cents, marks):
    text = [f"{value / 100:,.2f}".translate(str.maketrans(",.", marks)) for value in cents]
    assert to_numbers(pl.Series(text)).to_list() == [value / 100 for value in cents]


def test_decorated_and_missing_numbers():
    text = pl.Series(["$1,200.50", "(3.5)", "\u22122", "7 %", "1E3", "1,00,000", "-inf", " N/A ", "-", ""])
    assert to_numbers(text).to_list() == [1200.5, -3.5, -2, 7, 1000, 1e5, -float("inf"), None, None, None]


@pytest.mark.parametrize("text", [["1,234"], ["1,5", "2.5"], ["1 2"], ["1,2,3"], ["12 kg"], ["e5"]])
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(InputError, match="in row"):
        to_numbers(pl.Series(text))
