"""What a check yields: comparisons, and the figures that show them."""

import hashlib
from dataclasses import dataclass, replace
from math import inf, isfinite, nan

PASSED, FAILED, UNCHECKED = VERDICTS = ("passed", "failed", "unchecked")
WITHIN, AT_LEAST, AT_MOST = "within", "at least", "at most"


@dataclass(frozen=True)
class Result:
    """One number of ours beside its reference.

    `used` is the share of the tolerance that the miss takes up. A price whose `inputs` hold a
    digest is followed from run to run, and `error` is then its own bound.
    """

    case: str
    measure: str = ""
    value: float = nan
    reference: float = nan
    rule: str = ""
    tolerance: float = nan
    used: float = nan
    verdict: str = UNCHECKED
    source: str = ""
    note: str = ""
    error: float = nan
    inputs: str = ""

    def followed(self, inputs: object, error: float) -> "Result":
        """The repr of `inputs` must hold all that the price depends on."""
        return replace(self, inputs=digest(repr((inputs, self.measure))), error=float(error))


@dataclass(frozen=True)
class Convergence:
    """Errors by number of steps, drawn beside a line of slope `order`."""

    title: str
    steps: list[int]
    errors: dict[str, list[float]]
    order: float


@dataclass(frozen=True)
class HeatMap:
    """The share of the tolerance used, as rows along `y` of cells along `x`."""

    title: str
    x_label: str
    x: list[float]
    y_label: str
    y: list[float]
    used: list[list[float]]


Finding = Result | Convergence | HeatMap


def judge(
    case: str,
    measure: str,
    value: float,
    reference: float,
    tolerance: float,
    source: str,
    *,
    rule: str = WITHIN,
    note: str = "",
) -> Result:
    """Compare by `rule`. Whatever is NaN or infinite fails, the tolerance included."""
    value, reference, tolerance = float(value), float(reference), float(tolerance)
    excess = value - reference
    miss = {WITHIN: abs(excess), AT_MOST: max(excess, 0.0), AT_LEAST: max(-excess, 0.0)}[rule]
    if not (isfinite(excess) and isfinite(tolerance)):
        return Result(case, measure, value, reference, rule, tolerance, nan, FAILED, source, note)
    used = miss / tolerance if tolerance > 0 else inf if miss else 0.0
    verdict = PASSED if miss <= tolerance else FAILED
    return Result(case, measure, value, reference, rule, tolerance, used, verdict, source, note)


def digest(content: str | bytes) -> str:
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:16]
