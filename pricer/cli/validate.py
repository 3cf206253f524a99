"""`pricer validate`: the nightly report."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pricer
from pricer.cli import reading
from pricer.cli.computing import Scheduler, Workers, client_of, compile_notice
from pricer.cli.progress import progress_bar
from pricer.cli.running import SOME_FAILED, printable, standard_output

if TYPE_CHECKING:
    import pandas as pd


def validate(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the reports and the history.")
    ],
    book: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Check these trades too.")
    ] = None,
    market: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The book's market file.")
    ] = None,
    valuation_date: Annotated[
        str | None, typer.Option(metavar="DATE", help="The book's, as YYYY-MM-DD.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Draw the random cases of an earlier run.")
    ] = None,
    check: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Run only this check or group. May be repeated."),
    ] = None,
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
    """Check the pricer against its references: report.html, report.json and junit.xml.

    The exit status is 0 if all is well, 1 if some checks failed (the reports are still written),
    and 2 if the input or the call cannot be used.
    """
    from pricer.io.markets import files_behind
    from pricer.validation.folder import REPORT_HTML, prepare

    market_data = pricer.read_market(market) if market else None
    trades = book and pricer.read_book(
        book,
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        percent=reading.listed(percent),
        columns=reading.renamings(column),
    )
    prepare(out, [*([book] if book else ()), *(files_behind(market) if market else ())])
    with client_of(scheduler) as client, compile_notice(), progress_bar("Validating") as progress:
        results = pricer.validate(
            out,
            book=trades,
            market=market_data,
            valuation_date=valuation_date,
            seed=seed,
            checks=reading.listed(check) or None,
            workers=workers,
            client=client,
            progress=progress,
        )
    with standard_output():
        _summarise(results, out / REPORT_HTML)
    if results.attrs["verdict"] == "failed":
        raise typer.Exit(SOME_FAILED)


def _summarise(results: "pd.DataFrame", page: Path) -> None:
    print(f"{results.attrs['verdict'].upper()}. {results.attrs['headline']}")
    for name, rows in results[results["verdict"] == "failed"].groupby("check", sort=False):
        print(printable(f"  {name}: {len(rows):,} failed, first {rows['case'].iloc[0]}"))
    print(printable(f"Report: {page}"))
