"""`pricer fit`: an option chain in, a market file out."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pricer
from pricer.cli import reading
from pricer.cli.progress import progress_bar
from pricer.cli.running import standard_output, tell
from pricer.errors import require

if TYPE_CHECKING:
    from pricer.calibration.fit import Fit

_SPELLINGS = {
    "expiry": "{:%Y-%m-%d}",
    "forward": "{:.6g}",
    "discount": "{:.5f}",
    "quotes": "{}",
    "rms_miss": "{:.3f}",
    "max_miss": "{:.3f}",
    "inside": "{:.0%}",
    "core_rms_miss": "{:.3f}",
    "core_inside": "{:.0%}",
}


class Model(StrEnum):
    surface = "surface"
    heston = "heston"


def fit(
    chain: Annotated[
        str | None,
        typer.Argument(metavar="CHAIN", help="Option quotes or a grid of vols; - is stdin."),
    ] = None,
    sample: Annotated[bool, typer.Option("--sample", help="Fit the synthetic sample.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a market file.")] = None,
    model: Annotated[
        Model, typer.Option(help="Heston is fitted as well as the surface.")
    ] = Model.surface,
    quotes: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write each quote's miss, or why it was dropped."),
    ] = None,
    smoothing: Annotated[
        float, typer.Option(metavar="X", help="More for a calmer local vol, less for a closer fit.")
    ] = 1.0,
    valuation_date: Annotated[
        str | None, typer.Option(metavar="DATE", help="The day of the quotes.")
    ] = None,
    underlying: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its name in the market file.")
    ] = None,
    expiry: Annotated[
        str | None, typer.Option(metavar="DATE", help="The one expiry to fit.")
    ] = None,
    spot: Annotated[float | None, typer.Option(metavar="X", help="The underlying's price.")] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="X", help="The zero rate, as in 0.04.")
    ] = None,
    dividend_yield: Annotated[
        float | None, typer.Option(metavar="X", help="Used if parity gives no forwards.")
    ] = None,
    exercise: Annotated[
        str | None, typer.Option(metavar="STYLE", help="european or american.")
    ] = None,
    sheet: reading.Sheet = None,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    decimal: reading.Decimal = None,
    date_order: reading.DateOrder = None,
    percent: reading.Percent = None,
    column: reading.Column = None,
) -> None:
    """Fit an arbitrage-free vol surface, and report by expiry: a table, or CSV on a pipe.

    Misses are in vol points, and the core is from 10 to 90 delta.
    """
    from pricer.io.samples import SAMPLES

    require(sample == (chain is None), "give either a CHAIN file or --sample")
    chain = chain or str(SAMPLES / "chain.csv")
    _check_outputs("/dev/stdin" if chain == "-" else chain, out, quotes)
    with progress_bar("Reading"):
        listed = pricer.read_chain(
            sys.stdin.buffer if chain == "-" else chain,
            valuation_date=valuation_date,
            underlying=underlying,
            expiry=expiry,
            spot=spot,
            rate=rate,
            dividend_yield=dividend_yield,
            exercise=exercise,
            sheet=sheet,
            encoding=encoding,
            separator=separator,
            decimal=decimal,
            date_order=date_order,
            percent=reading.listed(percent),
            columns=reading.renamings(column),
        )
    with progress_bar("Fitting"):
        calibrate = pricer.fit_heston if model is Model.heston else pricer.fit_surface
        result = calibrate(listed, smoothing=smoothing)
    _write(result, out, quotes)
    _show(result)
    name = f"{listed.underlying} at {result.surface.spot:.7g} on {listed.valuation_date:%Y-%m-%d}"
    tell(f"{name}; " + (f"written to {out}" if out else "--out FILE writes the market file"))


def _check_outputs(chain: str, out: Path | None, quotes: Path | None) -> None:
    """Refuse before the work, and not after it."""
    from pricer.io.atomic import check_destination
    from pricer.io.output import format_of

    if out:
        check_destination(out, [chain])
        require(out.suffix.lower() == ".toml", f"--out: a market file is TOML; end {out} in .toml")
    if quotes:
        check_destination(quotes, [chain])
        format_of(quotes)


def _write(result: "Fit", out: Path | None, quotes: Path | None) -> None:
    import pandas as pd

    if out:
        pricer.write_market(result.market, out)
    if quotes:
        every = pd.concat([result.quotes, result.dropped])
        pricer.write_table(
            every.sort_values("source_line", kind="stable", ignore_index=True), quotes
        )


def _show(result: "Fit") -> None:
    from pricer.io.output import write_csv

    with standard_output():
        if sys.stdout.isatty():
            shown = result.report[list(_SPELLINGS)].dropna(axis=1, how="all")
            spellings = {name: spelling.format for name, spelling in _SPELLINGS.items()}
            print(shown.to_string(index=False, formatters=spellings, na_rep="", col_space=8))
        else:
            write_csv(result.report, sys.stdout.buffer)
    for reason, count in result.dropped["reason"].value_counts().items():
        tell(f"dropped {count:,}: {reason}")
    for line in result.summary.splitlines():
        tell(line)
    if result.heston:
        tell(
            "Heston: " + ", ".join(f"{k} = {value:.4g}" for k, value in vars(result.heston).items())
        )
