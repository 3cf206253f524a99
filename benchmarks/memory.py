"""Peak memory on a million trades, each way in a process of its own: python -m benchmarks.memory"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pandas as pd

import pricer
from benchmarks import books

TRADES = 1_000_000
LIMIT = 2e9
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def desk_book() -> pd.DataFrame:
    """Funded trades with ids, in netting sets of ten that share a market."""
    book, rows = books.europeans(TRADES), np.arange(TRADES)
    market = book[["vol", "rate", "dividend_yield", "maturity"]].take(rows // 10)
    return book.assign(
        **market.reset_index(drop=True),
        trade_id="T" + pd.Series(rows).astype("str"),
        underlying="U" + pd.Series(rows // 10 % 500).astype("str"),
        netting_set="S" + pd.Series(rows // 10).astype("str"),
        quantity=rows % 7 + 1,
        borrow_rate=0.07,
    )


def write_books(folder: str) -> None:
    book = desk_book()
    for suffix in ("csv", "parquet"):
        pricer.write_table(book, Path(folder, f"book.{suffix}"))


def peak(*arguments: str) -> tuple[int, float]:
    """The peak resident bytes and the seconds of `python *arguments`."""
    started = perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: python {' '.join(arguments)}")
    return usage.ru_maxrss * _RSS_UNIT, perf_counter() - started


def main() -> None:
    script = "import pricer; from benchmarks.memory import *; "
    with TemporaryDirectory() as folder:
        # A child's peak starts from its parent's, so this process stays small.
        peak("-c", f"{script}write_books({folder!r}); pricer.price(pricer.sample_book())")
        runs = {
            f"pricer.{name}": ("-c", f"{script}pricer.{name}(desk_book())")
            for name in ("price", "price_sets")
        }
        for kind in ("csv", "parquet"):
            files = (f"{folder}/book.{kind}", "--out", f"{folder}/out.{kind}")
            runs[f"pricer price, {kind} to {kind}"] = ("-m", "pricer", "price", *files)
        peaks = []
        for name, arguments in runs.items():
            size, seconds = peak(*arguments)
            peaks.append(size)
            print(f"{name:<36}{size / 1e9:6.2f} GB{seconds:6.0f} s", flush=True)
    sys.exit(max(peaks) >= LIMIT)


if __name__ == "__main__":
    main()
