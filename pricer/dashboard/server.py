"""How the server is started. Streamlit's own defaults are for a public demo, not for a desk."""

from collections.abc import Sequence
from pathlib import Path

REPORTS_VARIABLE = "PRICER_REPORTS"  # In the environment: the folder of validation reports.
LOOPBACK = ("localhost", "127.0.0.1", "::1")
_EVERY_INTERFACE = ("0.0.0.0", "::")

OPTIONS: dict[str, object] = {
    "server.address": "127.0.0.1",
    "server.allowedHosts": list(LOOPBACK),
    "server.maxUploadSize": 50,
    "server.headless": True,
    "server.fileWatcherType": "none",
    "browser.gatherUsageStats": False,
    "client.showErrorDetails": "none",
    "client.showErrorLinks": "false",
    "client.toolbarMode": "viewer",
    "client.disableDataExport": True,  # Unlike our downloads, it would let formulas through.
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,  # It would pause every redraw.
    "theme.baseFontSize": 14,
    "theme.light.primaryColor": "#2563c9",
    "theme.dark.primaryColor": "#4c8fe8",
}


def arguments(port: int, address: str, hosts: Sequence[str] = ()) -> list[str]:
    """Those of `streamlit`. They are flags, since a config file follows the working directory."""
    own = () if address in _EVERY_INTERFACE + LOOPBACK else (address,)
    options = OPTIONS | {
        "server.port": port,
        "server.address": address,
        "server.allowedHosts": [*LOOPBACK, *own, *hosts],
    }
    if address in _EVERY_INTERFACE:  # Else Streamlit asks the internet for this machine's address.
        options["browser.serverAddress"] = hosts[0] if hosts else "localhost"
    flags = [
        f"--{name}={each}"
        for name, value in options.items()
        for each in (value if isinstance(value, list) else [value])
    ]
    return ["run", str(Path(__file__).with_name("main.py")), *flags]
