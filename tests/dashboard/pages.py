"""Reading the dashboard through AppTest, and prices to hold it to."""

import re
from html import unescape
from math import exp, log, sqrt
from pathlib import Path
from statistics import NormalDist

from streamlit.testing.v1 import AppTest

import pricer

MAIN = Path(pricer.__file__).parent / "dashboard" / "main.py"
YEAR = {"valuation_date": "2027-01-04", "expiry": "2028-01-04"}
N = NormalDist().cdf


def call(spot=100, strike=100, years=1, vol=0.2, rate=0.04):
    d1 = (log(spot / strike) + (rate + vol**2 / 2) * years) / (vol * sqrt(years))
    return spot * N(d1) - strike * exp(-rate * years) * N(d1 - vol * sqrt(years))


def opened(page="quote", **link):
    app = AppTest.from_file(str(MAIN), default_timeout=300)
    app.query_params.update(link)
    return checked(app.run()) if page == "quote" else go(app, page)


def go(app, page):
    return checked(app.switch_page(f"views/{page}.py").run())


def checked(app):
    assert not app.exception, app.exception[0].stack_trace
    return app


def number(text):
    return float(text.replace(",", ""))


def metric(app, label):
    return number(next(each.value for each in checked(app).metric if each.label == label))


def html(app):
    return "\n".join(each.proto.body for each in checked(app).get("html"))


def notes(app, tone=""):
    return [unescape(text) for text in re.findall(f'class="note {tone}.*?>(.*?)</div>', html(app))]


def table(app, index=0):
    """A table of figures, as {row: {column: text}}."""
    body = re.findall("<table>.*?</table>", html(app))[index]
    head, *rows = (re.findall("<t[hd]>(.*?)</t[hd]>", row) for row in body.split("<tr>")[1:])
    return {row[0]: dict(zip(head[1:], row[1:], strict=True)) for row in rows}
