from datetime import date, timedelta
from math import exp, log
from pathlib import Path

import pytest
import QuantLib as ql

from pricer import InputError, read_treasury_curve

FILE = Path(__file__).parent / "stored" / "par_yields.csv"
TODAY = date(2026, 12, 17)


def discount(curve, day):
    return exp(-curve.integral((day - TODAY).days / 365))


def weekday_from(day):
    """No coupon date below is a holiday, apart from Juneteenth in a few years."""
    while day.weekday() > 4 or (day.month == 6 and _is_juneteenth(day)):
        day += timedelta(days=1)
    return day


def _is_juneteenth(day):
    return (day.day, day.weekday()) in ((18, 4), (20, 0)) or day.day == 19


def test_bills_earn_simple_interest():
    curve = read_treasury_curve(FILE)
    # 17 January 2027 is a Sunday, and the Monday a holiday.
    for days, rate in ((33, 0.044), (42, 0.0438), (90, 0.043)):
        expected = 1 / (1 + rate * days / 365)
        assert discount(curve, TODAY + timedelta(days)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(("years", "coupon"), [(1, 0.04), (2, 0.038), (10, 0.042), (30, 0.046)])
def test_par_bonds_are_worth_par(years, coupon):
    curve = read_treasury_curve(FILE)
    days = [date(2027 + n // 2, 12 if n % 2 else 6, 17) for n in range(2 * years)]
    discounts = [discount(curve, weekday_from(day)) for day in days]
    assert coupon / 2 * sum(discounts) + discounts[-1] == pytest.approx(1, abs=1e-10)


def test_flat_par_yields_are_half_yearly_compounded():
    curve = read_treasury_curve(FILE, "2026-12-16")
    assert curve.integral(10) / 10 == pytest.approx(2 * log(1.025), abs=1e-4)


def test_a_weekend_takes_the_last_day_before_it_and_leaves_quantlib_alone():
    before = ql.Settings.instance().evaluationDate
    with pytest.warns(UserWarning, match="those of 2026-12-17"):
        assert read_treasury_curve(FILE, date(2026, 12, 20)) == read_treasury_curve(FILE)
    assert ql.Settings.instance().evaluationDate == before


@pytest.mark.parametrize("day", ["2026-12-15", "2027-01-15"])
def test_a_day_that_the_file_does_not_cover(day):
    with pytest.raises(InputError, match="runs from 2026-12-16 to 2026-12-17"):
        read_treasury_curve(FILE, day)


def test_the_treasurys_own_dates_are_month_first():
    assert read_treasury_curve(b"Date,1 Yr\n01/02/2026,4", "2026-01-02").values[0] > 0.039


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("type,strike\ncall,100", "not a par yield file"),
        ("Date,1 Yr", "no row of yields"),
        ("Date,1 Yr,2 Yr\n12/17/2026,4,high", "line 2: 2 Yr: 'high'"),
        ("Date,1 Yr\n12/17/2026,425", "not a yield"),
        ("Date,1 Yr\n12/17/2026,4\n12/17/2026,5", "lines 2 and 3 differ"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read_treasury_curve(text.encode())
