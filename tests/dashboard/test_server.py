import tomllib
from pathlib import Path

import pandas as pd
from streamlit.testing.v1 import AppTest

from pricer.dashboard.server import OPTIONS, arguments

ROOT = Path(__file__).parents[2]


def test_the_checkout_and_the_command_have_the_same_settings():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert pd.json_normalize(config).to_dict("records") == [OPTIONS]


def test_it_keeps_to_itself_unless_told_otherwise():
    flags = arguments(8501, "127.0.0.1")
    assert {"--server.address=127.0.0.1", "--browser.gatherUsageStats=False"} <= set(flags)
    assert "--server.allowedHosts=desk.example" not in flags
    assert "--server.allowedHosts=desk.example" in arguments(8501, "127.0.0.1", ["desk.example"])


def test_app_py_opens_on_a_price():
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300).run()
    assert not app.exception
    assert app.metric[0].label == "Bid"
