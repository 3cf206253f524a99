"""The package as a whole: its public names, what it loads, and how it compiles."""

import subprocess
import sys

import pytest

import pricer


def run(code, cwd=None):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("name", pricer.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(pricer, name).__doc__


def test_pricing_loads_neither_streamlit_nor_quantlib():
    code = """
import sys, pricer
pricer.price(pricer.sample_book())
print(sorted({"streamlit", "QuantLib", "distributed"} & set(sys.modules)))
"""
    assert run(code) == "[]"


def test_a_cached_kernel_sees_an_edit_to_its_callee(tmp_path):
    package = tmp_path / "pricer"
    package.mkdir()
    header = "from pricer.compiled import kernel\n"
    (package / "__init__.py").touch()
    (package / "compiled.py").write_bytes(
        pricer.__spec__.loader.get_data(pricer.__path__[0] + "/compiled.py")
    )
    (package / "outer.py").write_text(
        f"{header}from pricer.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    for answer in ("1", "22"):
        (package / "inner.py").write_text(f"{header}@kernel\ndef inner():\n    return {answer}\n")
        assert run("from pricer.outer import outer; print(outer())", tmp_path) == answer
