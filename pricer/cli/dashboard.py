"""`pricer dashboard`: the Streamlit app."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from pricer.cli.running import UNUSABLE, tell


def dashboard(
    port: Annotated[
        int, typer.Option(metavar="N", min=1, max=65535, help="The port to listen on.")
    ] = 8501,
    address: Annotated[
        str, typer.Option(metavar="IP", help="The address to listen on. There is no login.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A name that browsers reach it by. May be repeated."),
    ] = None,
    reports: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Validation reports; else ./reports.")
    ] = None,
) -> None:
    """Serve the dashboard, to this machine only unless told otherwise."""
    from pricer.dashboard.server import LOOPBACK, REPORTS_VARIABLE, arguments

    if address not in LOOPBACK:
        tell(f"warning: whoever can reach {address} can use the dashboard; put a login before it")
    command = [sys.executable, "-P", "-m", "streamlit", *arguments(port, address, allow_host or ())]
    settings = {REPORTS_VARIABLE: str(reports)} if reports else {}
    with subprocess.Popen(command, env=os.environ | settings) as server:
        try:
            if server.wait():
                raise typer.Exit(UNUSABLE)
        finally:
            server.terminate()
