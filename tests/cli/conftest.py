import io
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

from pricer.cli import main


@pytest.fixture
def pricer_(monkeypatch, capfd, tmp_path):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, terminal=False):
        monkeypatch.setattr(sys, "argv", ["pricer", *map(str, arguments)])
        monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capfd.readouterr()
        return SimpleNamespace(
            status=stop.value.code, out=out, err=err, table=lambda: pd.read_csv(io.StringIO(out))
        )

    return run
