"""What a run was made with: enough to tell two runs apart, and to repeat one."""

import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import pricer
from pricer.validation.findings import digest
from pricer.validation.known import CASES
from pricer.validation.registry import Inputs

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "QuantLib")


def versions() -> dict[str, str]:
    return {
        "pricer": pricer.__version__,
        "Python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
        "platform": f"{platform.system()} {platform.machine()}",
    }


def digests(inputs: Inputs) -> dict[str, str]:
    found = {
        "source code": _of_files(Path(pricer.__file__).parent.rglob("*.py")),
        "known cases": _of_files(CASES.glob("*.csv")),
    }
    if inputs.book is not None:
        found["book"] = f"{digest(inputs.book.to_csv())} ({len(inputs.book):,} rows)"
    if inputs.market is not None:
        found["market"] = digest(repr(inputs.market))
    if inputs.valuation_date is not None:
        found["valuation date"] = str(inputs.valuation_date)
    return found


def _of_files(paths: Iterable[Path]) -> str:
    return digest(b"\0".join(path.read_bytes() for path in sorted(paths)))
