"""Retake the README's picture. From the checkout: `python -m benchmarks.screenshot`.

The page shows timings, so take it on a quiet machine.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import expect

from tests.dashboard.browser import chromium, enter, metric, new_page, served, settle

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "dashboard.png"
LINK = "product=butterfly&vol=21&valuation_date=2027-01-04&expiry=2028-01-04"
HEIGHT = 1200


def main():
    with TemporaryDirectory() as folder, served(folder) as url, chromium() as browser:
        page = new_page(browser, height=HEIGHT)
        page.goto(f"{url}/?{LINK}")
        settle(page, ".js-plotly-plot")
        cold = metric(page, "Base").inner_text()
        enter(page, "Vol (%)", "20")  # So that the timings are warm ones.
        expect(metric(page, "Base")).not_to_have_text(cold, timeout=30_000)
        page.evaluate("document.activeElement.blur()")
        settle(page, ".js-plotly-plot")
        page.wait_for_timeout(1000)
        page.screenshot(path=PICTURE)
    print(PICTURE)


if __name__ == "__main__":
    main()
