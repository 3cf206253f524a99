import csv
import io
import json
import os

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pricer
from pricer import InputError
from pricer.io.atomic import atomic_write
from pricer.io.output import table_bytes

ENDINGS = ("csv", "xlsx", "parquet", "json")
RISKY = ["=1+1", "+A1", "-A1", "@SUM(A1)", "'=quoted", "{=A1}", "<r>x</r>", 'a,"b";\nc']


@pytest.fixture
def book(read):
    return read(
        "trade_id,type,strike,expiry,Side,quantity,vol,dividends,=desk\n"
        "007,call,1.056,2027-03-15,Sell,5,0.1851234567890123,0.4:3%;2027-03-15:1.25,=A1\n"
        "008,put,about 5,2027-04-03 16:30,hold,2,,,'-x\n"
    )


@pytest.mark.parametrize("ending", ENDINGS)
def test_what_is_written_reads_back(book, ending, tmp_path):
    path = tmp_path / f"out.{ending.upper()}"
    pricer.write_table(book, path)
    assert os.listdir(tmp_path) == [path.name]
    again = pricer.read_book(path)
    pd.testing.assert_frame_equal(
        again.drop(columns="source_line"), book.drop(columns="source_line"), check_exact=True
    )


@pytest.mark.parametrize("ending", ENDINGS)
def test_an_empty_table(book, ending, read):
    assert read(table_bytes(book.iloc[:0], ending)).empty


def test_text_is_never_a_formula_in_a_workbook():
    table = pd.DataFrame({"=name": RISKY, "value": -1.5, "status": "ok"})
    sheet = openpyxl.load_workbook(io.BytesIO(table_bytes(table, "xlsx"))).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [
        (text, "s") for text in ["=name", *RISKY]
    ]
    assert (sheet["B2"].value, sheet["B2"].number_format) == (-1.5, "#,##0.00")
    assert sheet["A1"].font.bold and sheet.freeze_panes == "B2"


def test_text_is_never_a_formula_in_csv(read):
    table = pd.DataFrame({"=name": RISKY, "type": "call", "strike": [-1.5, "-x"] * 4})
    data = table_bytes(table, "csv")
    header, *rows = csv.reader(io.StringIO(data.decode()))
    assert not any(row[0].startswith(tuple("=+-@")) for row in [header, *rows])
    assert [row[2] for row in rows[:2]] == ["-1.5", "'-x"]
    assert read(data)["=name"].tolist() == RISKY


def test_json_is_strict_exact_and_keeps_a_named_index():
    table = pd.DataFrame(
        {"bid": [1 / 3, np.nan, np.inf]}, pd.Index(list("ABC"), name="netting_set")
    )
    records = json.loads(table_bytes(table, "json"), parse_constant=pytest.fail)
    assert records[0] == {"netting_set": "A", "bid": 1 / 3}
    assert [record["bid"] for record in records[1:]] == [None, "inf"]


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_never_overwritten(tmp_path, link):
    source = target = tmp_path / "book.csv"
    source.write_text("type\ncall\n")
    if link:
        link(source, target := tmp_path / "link.csv")
    with pytest.raises(InputError, match="never overwritten"):
        pricer.write_table(pricer.read_book(source), target)
    with pytest.raises(InputError, match="never overwritten"):
        pricer.write_table(pd.DataFrame({"a": [1]}), target, inputs=[source])
    assert source.read_text() == "type\ncall\n"


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert os.listdir(tmp_path) == ["out.csv"] and path.read_text() == "old"


def test_a_replaced_file_keeps_its_permissions(tmp_path, book):
    path = tmp_path / "out.csv"
    path.touch(0o600)
    pricer.write_table(book, path)
    assert path.stat().st_mode & 0o777 == 0o600 and path.stat().st_size > 0


@pytest.mark.parametrize(("name", "message"), [("a.pdf", "ending"), ("no/a.csv", "folder")])
def test_a_bad_destination(tmp_path, book, name, message):
    with pytest.raises(InputError, match=message):
        pricer.write_table(book, tmp_path / name)


def test_what_a_sheet_cannot_hold_is_refused_not_cut():
    for column in (np.zeros(1_048_576), ["x" * 40_000]):
        with pytest.raises(InputError, match="write CSV"):
            table_bytes(pd.DataFrame({"a": column}), "xlsx")
