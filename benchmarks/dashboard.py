"""How long the Quote page takes to redraw. From the checkout: `python -m benchmarks.dashboard`.

The clock runs in Chromium, from Enter in the vol box until the script has ended, the price has
changed and all six charts against spot have been drawn again.
"""

from statistics import median
from tempfile import TemporaryDirectory

from tests.dashboard.browser import chromium, enter, new_page, served, settle

QUOTES = {
    "European call": "",
    "Funded butterfly": "product=butterfly",
    "Up-and-out call": "barrier_type=up_out",
    "American put": "type=put&exercise=american",
    "CEV call": "model=cev",
}
WARM_UPS, CHANGES = 2, 9
_ARM = """() => {
    const price = () => document.querySelector('[data-testid=stMetricValue]').textContent;
    const charts = () => ['xy', 'x2y2', 'x3y3', 'x4y4', 'x5y5', 'x6y6'].map(panel =>
        document.querySelector(`.cartesianlayer .subplot.${panel} .js-line`)?.getAttribute('d'));
    const [oldPrice, oldCharts] = [price(), charts()];
    const isDone = () => document.querySelector('[data-test-script-state=notRunning]')
        && price() !== oldPrice && charts().every((path, n) => path && path !== oldCharts[n]);
    window.redraw = new Promise((resolve, reject) => document.addEventListener('keydown', () => {
        const start = performance.now();
        const look = () => isDone() ? resolve(performance.now() - start) : setTimeout(look, 10);
        look();
        setTimeout(() => reject(new Error('no redraw in 30 s')), 30000);
    }, {once: true, capture: true}));
}"""


def redraw_ms(page, vol):
    page.evaluate(_ARM)
    enter(page, "Vol (%)", str(vol))
    milliseconds = page.evaluate("window.redraw")
    page.wait_for_timeout(200)
    return milliseconds


def main():
    with TemporaryDirectory() as folder, served(folder) as url, chromium() as browser:
        for name, link in QUOTES.items():
            page = new_page(browser)
            page.goto(f"{url}/?{link}")
            settle(page, ".subplot.x6y6")
            times = [redraw_ms(page, 21 + n) for n in range(WARM_UPS + CHANGES)][WARM_UPS:]
            print(f"{name}: median {median(times):.0f} ms, slowest {max(times):.0f} ms", flush=True)
            page.close()


if __name__ == "__main__":
    main()
