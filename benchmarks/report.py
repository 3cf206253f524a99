"""The benchmark's results as Markdown tables and a plot."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.contests import OURS, Contest
from benchmarks.race import Point, cheapest
from benchmarks.scaling import Ratio

CONTEST_HEADER = (
    "| work | accuracy | pricer | settings | worst error | time a trade | times ours |\n"
    "| --- | --- | --- | --- | --- | --- | --- |"
)
RATIO_HEADER = "| work | time | against | its time | ratio |\n| --- | --- | --- | --- | --- |"


def contest_rows(contest: Contest) -> Iterator[str]:
    ours = cheapest(contest.points[OURS], contest.target) or contest.points[OURS][-1]
    lines = [(OURS, ours), (f"{OURS}, accuracy promised", contest.points[OURS][-1])]
    for name, points in contest.points.items():
        if name != OURS:
            nearest = min(points, key=lambda point: point.error)
            lines.append((name, cheapest(points, contest.target) or nearest))
    for index, (name, point) in enumerate(lines):
        work = (contest.work, _small(contest.target)) if index == 0 else ("", "")
        ratio = ("over " if point.error > contest.target else "") + _figure(
            point.seconds / ours.seconds
        )
        yield _row(
            *work, name, _settings(point), _small(point.error), _duration(point.seconds), ratio
        )


def ratio_row(ratio: Ratio) -> str:
    times = _duration(ratio.seconds), _duration(ratio.other_seconds)
    return _row(
        ratio.work, times[0], ratio.against, times[1], _figure(ratio.seconds / ratio.other_seconds)
    )


def plot(contests: Iterable[Contest], path: Path) -> None:
    figure = Figure(figsize=(12, 7), layout="constrained")
    colours: dict[str, str] = {}
    for index, contest in enumerate(contests, start=1):
        axes = figure.add_subplot(2, 3, index, title=contest.work, xscale="log", yscale="log")
        for name, points in contest.points.items():
            front = _front(points)
            colour = colours.setdefault(name, f"C{len(colours)}")
            errors = [max(point.error, 1e-11) for point in front]
            axes.plot(
                [1e3 * point.seconds for point in front], errors, "o-", color=colour, label=name
            )
        axes.axhline(contest.target, color="grey", linestyle=":")
        axes.set(xlabel="milliseconds a trade", ylabel="worst error, share of spot")
        axes.legend(fontsize="small")
    for axes in figure.axes:
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    figure.savefig(path, dpi=90)


def _front(points: list[Point]) -> list[Point]:
    """The points that no quicker one beats."""
    front: list[Point] = []
    for point in sorted(points, key=lambda point: point.seconds):
        if not front or point.error < front[-1].error:
            front.append(point)
    return front


def _settings(point: Point) -> str:
    if isinstance(point.settings, float):
        return f"tol={_small(point.settings)}"
    return (
        "×".join(map(str, point.settings)) if isinstance(point.settings, tuple) else point.settings
    )


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _small(number: float) -> str:
    return f"{number:.1e}".replace(".0e", "e").replace("e-0", "e-")


def _figure(number: float) -> str:
    return f"{float(f'{number:.3g}'):,g}"


def _duration(seconds: float) -> str:
    factor, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{_figure(factor * seconds)} {unit}"
