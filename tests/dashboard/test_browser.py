"""`pricer dashboard`, started in an empty folder and driven by a real Chromium."""

import os
from functools import partial

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.dashboard.browser import chromium, enter, find_chromium, metric, new_page, served, settle
from tests.dashboard.pages import call

expect.set_options(timeout=30_000)
NAME = "[x](y) :smile: <b>.csv"
BOOK = (
    "trade_id,type,strike,maturity,quantity,spot,vol,rate\n"
    "=1+1,call,100,1,100,100,20%,4%\n"
    "bad,call,100,1,100,100,,4%\n"
)


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        reason = "Chromium is not on PATH; install it, or name it in PRICER_CHROMIUM"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def url(browser, tmp_path_factory):
    with served(tmp_path_factory.mktemp("elsewhere")) as url:
        yield url


def test_two_people_quote_and_one_prices_a_book(browser, url):
    """One journey, since loading the app into a page is most of the cost."""
    early, late, requests = new_page(browser), new_page(browser, "dark"), []
    early.on("request", lambda request: requests.append(request.url))
    early.goto(f"{url}/?valuation_date=2027-01-04&expiry=2028-01-04")
    late.goto(f"{url}/?valuation_date=2027-10-23&expiry=2028-01-04")
    for page in (early, late):
        settle(page)
    for page in (early, late):
        enter(page, "Vol (%)", "30")
    for page, years in ((early, 1), (late, 0.2)):
        price = f"{call(vol=0.3, years=years):.4f}"
        expect(metric(page, "Base")).to_have_text(price)
        # Ours, Black–Scholes and QuantLib.
        expect(page.get_by_role("cell", name=price, exact=True)).to_have_count(3)
        assert "vol=30" in page.url
    late.close()

    early.get_by_role("link", name="Book").click()
    file = {"name": NAME, "mimeType": "text/csv", "buffer": BOOK.encode()}
    expect(early.locator(".headline")).to_contain_text("Sample book")
    early.locator("input[type=file]").first.set_input_files(file)
    expect(metric(early, "Value, trade by trade")).to_have_text(f"{100 * call():,.2f}")
    expect(metric(early, "Failed")).to_have_text("1")
    expect(early.locator(".headline")).to_contain_text(NAME)
    settle(early)
    read_xlsx = partial(pd.read_excel, engine="openpyxl")
    for label, read, name in (("CSV", pd.read_csv, "'=1+1"), ("xlsx", read_xlsx, "=1+1")):
        with early.expect_download() as download:
            early.get_by_role("button", name=f"Download {label}").click()
        result = read(download.value.path())
        assert result["value"][0] == pytest.approx(100 * call(), abs=0.01)
        assert result["status"].tolist() == ["ok", "failed"]
        assert result["trade_id"][0] == name

    early.get_by_role("link", name="Quote").click()
    expect(metric(early, "Base")).to_have_text(f"{call(vol=0.3):.4f}")
    assert [each for each in requests if not each.startswith((url, "blob:", "data:"))] == []
