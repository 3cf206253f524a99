from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pricer
from pricer.book.columns import COLUMNS
from tests.book.samples import TODAY, book, call_price

ODD_CELLS = [
    *(None, pd.NA, pd.NaT, np.nan, np.inf, -np.inf, 0, -1, 0.5, 1e-300, 1e300, 10**400, True, 1j),
    *("", " ", "x", "1e", "0.5", "0.5:1", ":", ";", "1:%", "2027-02-30", "0001-01-01T00:00+05:00"),
    *("bermudan", "up_in", b"1", date(2027, 1, 1), pd.Timedelta(days=9), [], [[1]], (1, [2]), {}),
]


@given(st.dictionaries(st.sampled_from(list(COLUMNS)), st.sampled_from(ODD_CELLS), max_size=3))
def test_no_cell_spoils_another_row(cells):
    frame = book({}, {}).astype(object)
    for name, cell in cells.items():
        frame[name] = pd.Series([frame.get(name, [None])[0], cell], dtype=object)
    for function in (pricer.price, pricer.price_sets):
        good, odd = (row for _, row in function(frame, valuation_date=TODAY).iterrows())
        assert (good["status"], good["base"]) == ("ok", pytest.approx(call_price(), abs=1e-4))
        assert np.isfinite(odd["base"]) != (odd["status"] == "failed")
        assert odd["message"] or odd["status"] == "ok"
