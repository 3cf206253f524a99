"""One small book, saved in every way, and the rows around it."""

import io
import json
import zipfile
from datetime import date

import pandas as pd
import pytest

import pricer
from pricer import InputError
from pricer.io import limits
from pricer.io.notes import ReadWarning
from pricer.validation.known import CASES

CLEAN = (
    "trade_id,type,strike,expiry,quantity,vol,desk\n"
    "007,call,1250.5,2027-03-15,-5,0.185,Zürich\n"
    "008,put,99,2027-04-03,2000,0.2,São Paulo\n"
)
HEADER, FIRST, SECOND = CLEAN.splitlines()
EXPECTED = pd.DataFrame(
    {
        "trade_id": ["007", "008"],
        "type": ["call", "put"],
        "strike": [1250.5, 99.0],
        "expiry": pd.to_datetime(["2027-03-15", "2027-04-03"]).as_unit("us"),
        "quantity": [-5.0, 2000.0],
        "vol": [0.185, 0.2],
        "desk": ["Zürich", "São Paulo"],
    }
)
ROWS = [list(EXPECTED), *EXPECTED.assign(expiry=EXPECTED["expiry"].dt.date).to_numpy().tolist()]
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16-unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "stray-byte": CLEAN.encode().replace("ü".encode(), b"\xfc"),
    "cr": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "  ").replace("São Paulo", '"São Paulo"'),
    "sep-line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing-commas": CLEAN.replace("\n", ",,\r\n"),
    "spaced-quotes": CLEAN.replace(",", ", ").replace("1250.5", '"1,250.5"'),
    "german": "Trade ID;C/P;Strike;Expiry;Qty;Implied Vol;desk\n"
    "007;C;1.250,50 €;15.03.2027;(5);18,5%;Zürich\n008;P;99;03.04.2027;2.000;20%;São Paulo",
    "json-lines": EXPECTED.to_json(orient="records", lines=True, date_format="iso"),
    "json-wrapped": json.dumps({"trades": EXPECTED.to_dict("records")}, default=str),
    "json-lists": json.dumps(EXPECTED.to_dict("list"), default=str),
    **{
        f"json-{orient}": EXPECTED.to_json(orient=orient, date_format="iso")
        for orient in ("records", "columns", "split")
    },
    "parquet": EXPECTED.astype({"vol": "float32", "type": "category"}).to_parquet(),
}


def assert_is_the_book(book):
    pd.testing.assert_frame_equal(book.drop(columns="source_line"), EXPECTED)


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_book(read, form):
    assert_is_the_book(read(SAVED[form]))


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "BOOK.TXT"
    path.write_text(CLEAN, encoding="utf-8")
    upload = io.BytesIO(CLEAN.encode())
    for source in (path, str(path), io.StringIO(CLEAN), upload, upload):
        assert_is_the_book(pricer.read_book(source))


def test_code_pages(read):
    data = "type,desk\ncall,Московский отдел опционов\n".encode("cp1251")
    assert read(data)["desk"][0] == "Московский отдел опционов"
    polish = "type,desk\ncall,Łódź".encode("cp1250")
    assert "--encoding" in read(polish).attrs["notes"][0]
    assert read(polish, encoding="cp1250")["desk"][0] == "Łódź"


def test_rows_that_are_not_trades_are_skipped_and_reported():
    lines = ["Options, by desk", "", HEADER, FIRST, "", HEADER, "EMEA,,,,,,", SECOND]
    text = "\n".join([*lines, "Total,,,,1995,,", ",,,,,,"])
    with pytest.warns(ReadWarning) as caught:
        book = pricer.read_book(text.encode())
    assert_is_the_book(book)
    assert book["source_line"].tolist() == [4, 8]
    assert book.attrs["skipped"] == {
        "above the header": [1],
        "blank": [5],
        "a repeated header": [6],
        "not a row of data": [7],
        "a total": [9],
    }
    assert len(caught) == 5 and caught[0].filename == __file__


def test_a_trade_on_a_company_named_total_is_kept(read):
    assert len(read("underlying,type,strike,desk\nTOTAL,call,50,")) == 1


def test_a_row_of_units(read):
    book = read("type,strike,vol,maturity\n,USD,%,days\ncall,100,20,73")
    assert book.iloc[0].tolist() == ["call", 100, 0.2, 0.2, 3]


@pytest.mark.parametrize("second", ["type,spot,strike", "type,spot,strike,vol"])
def test_a_second_table_is_not_read_under_the_first_header(read, second):
    with pytest.raises(InputError, match="line 3 starts a second table"):
        read(f"type,strike,spot\ncall,90,100\n{second}\ncall,100,90")


def test_line_numbers_count_the_lines_inside_a_cell(read):
    assert read('type,note\ncall,"two\nlines"\nput,x')["source_line"].tolist() == [2, 4]
    records = '[\n{"type":\n"call"},\n{"type": "put"}]'
    assert read(records)["source_line"].tolist() == [2, 4]


def test_a_row_that_has_slipped_fails(read):
    book = read("type,strike,quantity\ncall,1,250,3\nput,90,2\nput,90")
    assert book["read_error"].astype(bool).tolist() == [True, False, True]


def test_blank_cells_left_off_a_rows_end(read):
    book = read("type,strike,payout\ncall,90,\nput,95")
    assert book["strike"].tolist() == [90, 95] and "read_error" not in book


@pytest.mark.parametrize("text", ["type,strike\n", "type,strike", "[]"])
def test_an_empty_book(read, text):
    assert read(text).empty


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\n", "empty"),
        ('type,note\ncall,"open\nput,x\n', "line 2 has a quote"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (bytes(range(256)), "not text"),
        ('[{"type": "call"},\n{"type": ', "line 2 is not valid JSON"),
        ('[{"type": "call"}', "not valid JSON"),
        ('[{"type": "call", "type": "put"}]', "'type' twice"),
        ("[1, 2]", "not a table"),
        pytest.param("[" * 100_000, "not a table", id="nested"),
    ],
)
def test_unusable_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_or_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"nope\.csv: there is no such file"):
        pricer.read_book(tmp_path / "nope.csv")
    with pytest.raises(InputError, match="cannot be read"):
        pricer.read_book(tmp_path)


@pytest.mark.parametrize("path", sorted(CASES.glob("*.csv")), ids=str)
def test_clean_files_read_as_pandas_reads_them(path):
    plain = pd.read_csv(path)
    if "type" not in plain:
        with pytest.raises(InputError, match="no column gives the option's type"):
            pricer.read_book(path)
    else:
        book = pricer.read_book(path).drop(columns="source_line")
        pd.testing.assert_frame_equal(book, plain, check_dtype=False, check_exact=True)


def test_a_workbook_with_notes_titles_and_a_margin(read, workbook):
    rows = [[], [None, "Positions"], *([None, *row] for row in ROWS)]
    book = read(workbook(Notes=[["Exported on", date(2026, 12, 18)]], Blank=[], Book=rows))
    assert_is_the_book(book)
    assert book["source_line"].tolist() == [4, 5]


def test_two_sheets_of_trades_need_a_choice(read, workbook):
    data = workbook(Old=ROWS[:2], New=ROWS)
    with pytest.raises(InputError, match=r"'Old', 'New'.*--sheet"):
        read(data)
    assert_is_the_book(read(data, sheet="new"))
    with pytest.raises(InputError, match="name one of 'Old', 'New'"):
        read(data, sheet="Book")


def test_a_percent_cell_is_not_divided_again(read, workbook):
    rows = [["trade_id", "type", "Vol (%)", "Rate (%)", "expiry"], [7, "call", 0.185, 0.5, 46461]]
    book = read(workbook({"C2": "0.0%", "D2": '0.0"%"'}, Book=rows))
    assert book.iloc[0].tolist() == ["7", "call", 0.185, 0.005, pd.Timestamp("2027-03-15"), 2]


def test_stored_numbers_do_not_depend_on_the_mark_of_typed_ones(read, workbook):
    rows = [["type", "strike"], ["call", 1.056], ["put", "99,5"]]
    assert read(workbook(Book=rows))["strike"].tolist() == [1.056, 99.5]


def test_errors_and_uncalculated_formulas_are_not_taken_for_blanks(read, workbook):
    rows = [[None, "type", "quantity"], [None, "call", "#DIV/0!"], [None, "put", "=2*3"]]
    assert read(workbook(Book=rows))["quantity"].tolist() == ["#DIV/0!", "#NOT CALCULATED"]


def test_the_limits_are_above_a_million_trades_with_their_results():
    limits.check_shape(1_100_000, 70)
    with pytest.raises(InputError, match="2,000,000 rows"):
        pricer.read_book(b"type\n" + b"c\n" * 2_001_000)
    with pytest.raises(InputError, match="1,000 columns"):
        pricer.read_book(b"type" + b",x" * 1000)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="size limit"):
        pricer.read_book(tmp_path / "huge.csv")


def test_every_format_is_held_to_the_row_limit(read, workbook, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 1 - limits.MAX_TITLE_ROWS)
    for content in (SAVED["parquet"], SAVED["json-records"], workbook(Book=ROWS)):
        with pytest.raises(InputError, match="rows; split it"):
            read(content)


def test_a_workbook_that_would_fill_the_memory_is_refused(read, workbook):
    with pytest.raises(InputError, match="limit"):
        read(workbook(Book=[*ROWS, {"XFD": 1}]))
    buffer = io.BytesIO(workbook(Book=ROWS))
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
        archive.writestr("xl/padding.xml", bytes(2**25 + 1))
    with pytest.raises(InputError, match="times its size"):
        read(buffer.getvalue())


def test_dates_that_excel_may_have_swapped_get_a_note(read, workbook):
    rows = [["type", "expiry"], ["call", date(2027, 3, 4)], ["put", "25/04/2027"]]
    assert "swaps day and month" in read(workbook(Book=rows)).attrs["notes"][0]


def test_a_list_in_a_cell_becomes_a_schedule(read):
    frame = pd.DataFrame({"type": ["put"], "exercise_dates": [[0.5, 1.0]]})
    for content in (frame.to_parquet(), frame.to_json(orient="records")):
        assert read(content)["exercise_dates"][0] == "0.5;1.0"


def test_an_id_that_was_shielded_from_excel(read):
    assert read('trade_id,type\n="007",call')["trade_id"][0] == "007"
