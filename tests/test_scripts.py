"""The quick start and the scripts that rerun the papers' tables still run."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("script", "printed"),
    [("table_1992", "5.96 (2.10)"), ("tables_1991", "137"), ("lansky_casella", "62.7")],
)
def test_script_prints_ours_beside_the_papers(script, printed):
    command = [sys.executable, ROOT / "examples" / "papers" / f"{script}.py", "--samples", "2"]
    output = subprocess.check_output(command, encoding="utf-8")
    assert printed in output
    assert "±" in output


def test_quick_start_and_the_readmes_code(capsys):
    runpy.run_path(str(ROOT / "examples" / "quick_start.py"))
    assert "log-likelihood: -180.19" in capsys.readouterr().out
    if (ROOT / "README.md").exists():
        exec((ROOT / "README.md").read_text().split("```python")[1].split("```")[0], {})
        assert "std. error" in capsys.readouterr().out
