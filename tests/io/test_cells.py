"""Numbers, dates and words in the cells of a book."""

from datetime import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricer import InputError
from pricer.io.dates import parse_date
from pricer.io.numbers import read_numbers


def readings(texts, ratio=False):
    return read_numbers(pd.Series(texts, dtype="str"), ratio=ratio)


@pytest.mark.parametrize(
    ("mark", "ratio", "cases"),
    [
        (".", False, {"1,234.5": 1234.5, "$1,250.00": 1250, "(5)": -5, "($5.50)": -5.5, "5-": -5}),
        (".", False, {"−3": -3, "1'234.5": 1234.5, "1,07,458": 107458, "USD 12": 12, "-$4": -4}),
        (".", False, {"１２": 12, "1.5E+2": 150, ".5": 0.5, "+7": 7, "Rs. 2,447.25": 2447.25}),
        (",", False, {"1.234,5": 1234.5, "1\xa0234,5 €": 1234.5, "12,5": 12.5, "1,5e2": 150}),
        (".", True, {"18.5%": 0.185, "1.1 %": 0.011, "(0.5%)": -0.005, "25bp": 0.0025}),
        (",", True, {"4,125%": 0.04125, "0,2": 0.2}),
    ],
)
def test_numbers_as_people_write_them(mark, ratio, cases):
    assert readings(list(cases), ratio).under(mark).tolist() == list(cases.values())


def test_what_is_no_number_is_not_read_as_one():
    texts = [
        "about 5",
        "1$5",
        "(-5)",
        "1,2,3",
        "12 34",
        "5k",
        "1/2",
        "105%",
        "inf",
        "1e999",
        "-",
        "٣",
    ]
    found = readings(texts)
    assert pd.isna(found.point).all() and pd.isna(found.comma).all()


@given(st.lists(st.floats(-1e9, 1e9).map(lambda x: round(x, 2)), min_size=1))
def test_grouped_numbers_read_back(values):
    english = [f"{value:,.2f}" for value in values]
    german = [text.translate(str.maketrans(",.", ".,")) for text in english]
    assert readings(english).point.tolist() == readings(german).comma.tolist() == values


@pytest.mark.parametrize(
    ("text", "strikes"),
    [
        ("type,strike\ncall,1.056\nput,1.064", [1.056, 1.064]),
        ("type\tstrike\ncall\t1.056", [1.056]),
        ('type,strike,vol\ncall,"1,250",0.2', [1250]),
        ("type;strike;vol\ncall;1,250;0,2", [1.25]),
        ("type;strike;vol\ncall;1.250;20,5%", [1250]),
        ("type;strike\ncall;1,250\nput;99,5", [1.25, 99.5]),
    ],
)
def test_the_rest_of_the_file_settles_a_mark(read, text, strikes):
    assert read(text)["strike"].tolist() == strikes


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ('type,strike\ncall,"1,250"', 1250, 1.25),
        ("type;strike\ncall;1.250", 1.25, 1250),
        ("type\tstrike\ncall\t5.000", 5, 5000),
    ],
)
def test_a_lone_mark_needs_the_option(read, text, with_point, with_comma):
    with pytest.raises(InputError, match=r"line 2: strike: .* ambiguous.*--decimal \. \(decimal="):
        read(text)
    assert read(text, decimal=".")["strike"][0] == with_point
    assert read(text, decimal=",")["strike"][0] == with_comma


def test_a_cell_with_the_other_mark_fails_alone(read):
    book = read("type;strike\ncall;99,5\nput;98,5\nput;97.5")
    assert book["strike"].tolist() == [99.5, 98.5, "97.5"]
    assert book["read_error"].astype(bool).tolist() == [False, False, True]


def test_an_unreadable_cell_keeps_its_text(read):
    book = read("type,quantity,expiry,barrier\nswap,n/a,soon,n/a\ncall,2,2027-03-15,90")
    assert book.iloc[0, :3].tolist() == ["swap", "n/a", "soon"]
    assert book.iloc[1, :4].tolist() == ["call", 2, datetime(2027, 3, 15), 90]
    assert pd.isna(book["barrier"][0])


def test_percent_comes_from_the_cell_the_heading_or_the_option(read):
    book = read("type,Vol (%),rate,Short Fee (bp)\ncall,18.5,5,25\nput,20%,1.1,1%", percent="rate")
    assert book[["vol", "rate", "short_fee"]].to_numpy().tolist() == [
        [0.185, 0.05, 0.0025],
        [0.2, 0.011, 0.01],
    ]


def test_a_bare_percentage_is_left_alone_and_the_option_named(read):
    book = read("type,vol,rate\ncall,20,5")
    assert (book["vol"][0], book["rate"][0]) == (20, 5)
    assert "--percent vol" in book.attrs["notes"][0] and "--percent rate" in book.attrs["notes"][1]


def test_the_usual_date_spellings():
    spellings = (
        "2027-03-15|2027/3/15|20270315|15/03/27|15.03.2027|15-Mar-27|15MAR2027|Mar 15, 2027|"
        "Monday, March 15th, 2027|Mar 15 '27|15 March 2027|2027-Mar-15|46461|1805068800000"
    )
    for text in spellings.split("|"):
        assert parse_date(text, "dmy") == datetime(2027, 3, 15), text


def test_a_time_of_day_is_kept():
    for text in (
        "2027-03-15 16:30",
        "3/15/2027 4:30 PM",
        "2027-03-15T12:30:00-0400",
        "Mar 15 2027 16:30 UTC",
        "46461.6875",
    ):
        assert parse_date(text, "mdy") == datetime(2027, 3, 15, 16, 30), text


def test_what_is_no_date_is_not_read_as_one():
    for text in ("Mar-27", "2027", "0.5", "90", "31/02/2027", "15/03/2027 4pm ET", "2027-03"):
        assert parse_date(text, "dmy") is None, text


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        ("03/04/27 25/04/27", "2027-04-03"),
        ("03/04/27 04/25/27", "2027-03-04"),
        ("03.04.2027", "2027-04-03"),
        ("04/04/27", "2027-04-04"),
        ("04/25/27 25/04/27", "2027-04-25"),
    ],
)
def test_day_and_month_are_settled_for_the_column(read, cells, first):
    book = read("type,expiry\n" + "".join(f"call,{cell}\n" for cell in cells.split()))
    assert book["expiry"][0] == pd.Timestamp(first)


@pytest.mark.parametrize("others", ["", "call,13/04/27\ncall,04/13/27"])
def test_an_ambiguous_date_needs_the_option(read, others):
    text = "type,expiry\ncall,03/04/27\n" + others
    with pytest.raises(InputError, match=r"line 2: expiry: '03/04/27'.*--date-order dmy"):
        read(text)
    assert read(text, date_order="mdy")["expiry"][0] == datetime(2027, 3, 4)
    assert read(text, date_order="ymd")["expiry"][0] == datetime(2003, 4, 27)


def test_schedules(read):
    plain = "0.4:3%;2027-03-15:1.25"
    assert read(f"type,dividends\ncall,{plain}")["dividends"][0] == plain
    german = 'type;vol;dividends\ncall;0,2;"0,4: 3 %; 15.03.2027:1,25 €"'
    assert read(german)["dividends"][0] == plain
    with pytest.raises(InputError, match="--date-order"):
        read("type,dividends\ncall,03/04/27:1.25")


def test_words_for_choices(read):
    book = read("Call/Put,Style,Barrier Type\nC,E,Up-and-Out\np,American,\nDigital Call,,DI")
    assert book["type"].tolist() == ["call", "put", "digital_call"]
    assert book["exercise"].tolist()[:2] == ["european", "american"]
    assert book["barrier_type"].dropna().tolist() == ["up_out", "down_in"]


def test_ids_stay_text_and_other_numbers_pass_through(read):
    book = read("trade_id,netting_set,type,Order No,branch,pnl\n007,1.10,call,12,01,-2.5")
    assert book.iloc[0].tolist() == ["007", "1.10", "call", "12", "01", -2.5, 2]
