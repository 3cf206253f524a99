import pytest

from pricer.validation import registry
from tests.cli.conftest import pricer_  # noqa: F401


@pytest.fixture
def add_module(monkeypatch, tmp_path):
    """Puts a module among the checks, as a later feature would."""
    registry.available(has_book=True)
    before = dict(registry.CHECKS)
    folder = tmp_path / "more_checks"
    folder.mkdir()
    monkeypatch.setattr(registry.checks, "__path__", [*registry.checks.__path__, str(folder)])

    def add(name, source):
        imports = "from pricer.validation.findings import *\n"
        imports += "from pricer.validation.registry import check\n"
        (folder / f"{name}.py").write_text(imports + source, encoding="utf-8")

    yield add
    registry.CHECKS.clear()
    registry.CHECKS.update(before)
