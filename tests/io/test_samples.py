import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pricer
from pricer.contracts import ONE_ASSET_TYPES

ROOT = Path(__file__).parents[2]


def test_the_sample_book_has_every_type_and_no_dates():
    book = pricer.sample_book()
    assert set(book["type"]) == set(ONE_ASSET_TYPES)
    assert "expiry" not in book and not book.attrs["notes"]


def test_the_sample_market_covers_the_dated_book():
    underlyings = set(pricer.sample_book(dated=True)["underlying"])
    assert underlyings == set(pricer.sample_market().underlyings)


def test_the_wheel_holds_the_samples(tmp_path):
    # A copy, so that the build leaves nothing in the checkout.
    shutil.copytree(
        ROOT / "pricer", tmp_path / "pricer", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        for name in ("book.csv", "desk_book.csv", "exotics.csv", "market.toml"):
            assert wheel.read(f"pricer/data/{name}") == (ROOT / "data" / name).read_bytes()
