"""`pricer price`: a book in, a table of prices out."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pricer
from pricer.cli import reading
from pricer.cli.computing import Scheduler, Workers, client_of, compile_notice
from pricer.cli.progress import progress_bar
from pricer.cli.running import SOME_FAILED, standard_output, tell
from pricer.errors import require

if TYPE_CHECKING:
    import pandas as pd


def price(
    book: Annotated[
        str | None,
        typer.Argument(metavar="BOOK", help="A CSV, TSV, xlsx, Parquet or JSON file; - is stdin."),
    ] = None,
    sample: Annotated[bool, typer.Option("--sample", help="Price the sample book.")] = False,
    sets: Annotated[bool, typer.Option("--sets", help="One row for each netting set.")] = False,
    market: Annotated[Path | None, typer.Option(metavar="FILE", help="A market file.")] = None,
    valuation_date: Annotated[
        str | None, typer.Option(metavar="DATE", help="YYYY-MM-DD, with a time of day if you like.")
    ] = None,
    tol: Annotated[
        float, typer.Option(metavar="X", help="The error allowed, as a share of spot.")
    ] = 1e-6,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a .csv, .xlsx, .parquet or .json.")
    ] = None,
    greeks: Annotated[bool, typer.Option(help="Work out the Greeks.")] = True,
    workers: Workers = None,
    scheduler: Scheduler = None,
    sheet: reading.Sheet = None,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    decimal: reading.Decimal = None,
    date_order: reading.DateOrder = None,
    percent: reading.Percent = None,
    column: reading.Column = None,
) -> None:
    """Price a book: a table on a terminal, CSV on a pipe, or a file.

    The exit status is 0 if all is well, 1 if some rows failed (the rest is still written), and 2
    if the input or the call cannot be used.
    """
    require(sample == (book is None), "give either a BOOK file or --sample")
    book = book or _sample_path()
    market_data = pricer.read_market(market) if market else None
    if out:
        _check_out(out, book, market)
    with progress_bar("Reading"):
        trades = pricer.read_book(
            sys.stdin.buffer if book == "-" else book,
            sheet=sheet,
            encoding=encoding,
            separator=separator,
            decimal=decimal,
            date_order=date_order,
            percent=reading.listed(percent),
            columns=reading.renamings(column),
        )
    with client_of(scheduler) as client, compile_notice(), progress_bar("Pricing") as progress:
        result = (pricer.price_sets if sets else pricer.price)(
            trades,
            market=market_data,
            valuation_date=valuation_date,
            tol=tol,
            greeks=greeks,
            workers=workers,
            client=client,
            progress=progress,
        )
    _deliver(result, sets, out)
    if (result["status"] == "failed").any():
        raise typer.Exit(SOME_FAILED)


def _sample_path() -> str:
    from pricer.io.samples import SAMPLES

    return str(SAMPLES / "book.csv")


def _check_out(out: Path, book: str, market: Path | None) -> None:
    """Refuse before the work, and not after it."""
    from pricer.io.atomic import check_destination
    from pricer.io.markets import files_behind
    from pricer.io.output import format_of

    book = "/dev/stdin" if book == "-" else book
    check_destination(out, [book, *(files_behind(market) if market else ())])
    format_of(out)


def _deliver(result: "pd.DataFrame", sets: bool, out: Path | None) -> None:
    from pricer.cli import summary
    from pricer.io.output import write_csv

    if out is None and sys.stdout.isatty():
        from pricer.cli.terminal import show

        with standard_output():
            show(result, sets)
        return
    if out is None:
        with standard_output():
            write_csv(result, sys.stdout.buffer)
    else:
        with progress_bar("Writing"):
            pricer.write_table(result, out)
    for remark in summary.remarks(result[result["status"] != "ok"], sets):
        tell(remark)
    if out or (result["status"] != "ok").any():
        tell(summary.tally(result, sets) + (f"; written to {out}" if out else ""))
