"""The `pricer` command. Each subcommand is a module, which imports what it needs when it runs."""

from typing import Annotated

import typer

from pricer import __version__
from pricer.cli import dashboard, fit, price, validate
from pricer.cli.running import run

app = typer.Typer(
    help="Option prices under funding costs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(price.price)
app.command()(fit.fit)
app.command()(validate.validate)
app.command()(dashboard.dashboard)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"pricer {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """With a callback, Typer keeps a lone subcommand's name."""


def main() -> None:
    run(lambda: app(prog_name="pricer"))
