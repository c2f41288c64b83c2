"""The quick start runs, and the papers' scripts give the results that the manual records."""

import re
import runpy
from pathlib import Path

import joblib
import numpy as np
import pytest

from tests.helpers import Z

ROOT = Path(__file__).parents[1]
PAPERS = ROOT / "examples" / "papers"
# An estimate's mean and deviation, or a count, each followed by its Monte Carlo error.
MOMENTS = r"(\S+) ±\S+ \((\S+) ±\S+\)"
COUNT = r"([\d.]+) ±([\d.]+)"


@pytest.fixture
def rerun(monkeypatch, capsys):
    """A script's output on a few samples, and its recorded output."""
    monkeypatch.syspath_prepend(PAPERS)

    def run(script, samples):
        monkeypatch.setattr("sys.argv", [script, "--samples", str(samples)])
        with joblib.parallel_config("sequential"):
            runpy.run_path(str(PAPERS / f"{script}.py"), run_name="__main__")
        recorded = (ROOT / "doc" / "results" / f"{script}.txt").read_text(encoding="utf-8")
        return capsys.readouterr().out, recorded

    return run


def cells(pattern, text, row=""):
    lines = [line for line in text.splitlines() if line.startswith(row)]
    return np.array(re.findall(pattern, "\n".join(lines)), dtype=float)


def assert_same_share(share, recorded, n):
    assert np.all(np.abs(share - recorded) <= Z * np.sqrt(recorded * (1 - recorded) / n) + 1 / n)


def test_table_1992(rerun):
    n = 12
    ours, recorded = rerun("table_1992", n)
    assert_same_share(*(cells(COUNT, text, "kept")[:, 0] / 50 for text in (ours, recorded)), n)
    # The third table is the default fit to 100 rows, of which one wrong optimum would show.
    ours, recorded = (cells(MOMENTS, text.split("\n\n")[2]) for text in (ours, recorded))
    assert len(ours) == 12
    assert np.all(np.abs(ours[:, 0] - recorded[:, 0]) < Z * recorded[:, 1] / np.sqrt(n))


@pytest.mark.full
def test_tables_1991(rerun):
    ours, recorded = (
        [cells(COUNT, text, row)[:, 0] / 200 for row in ("good", "Defaults")]
        for text in rerun("tables_1991", 4)
    )
    assert_same_share(ours[0], recorded[0], np.array([16, 16, 16, 8]))
    assert_same_share(ours[1], recorded[1], 8)


@pytest.mark.full
def test_noise_thins_out_surplus_components():
    one_trial, n = runpy.run_path(str(PAPERS / "protocol.py"))["one_trial"], 30
    recorded = (ROOT / "doc" / "results" / "tables_1991.txt").read_text(encoding="utf-8")
    shares = cells(COUNT, recorded, "N=100, from 5, to 5")[:2, 0] / 50
    for algorithm, share in zip(["em", "sem"], shares, strict=True):
        sizes = [one_trial(algorithm, 100, 5, "drop", seed).shape[1] for seed in range(n)]
        assert_same_share(np.mean(np.equal(sizes, 5)), share, n)


def test_lansky_casella(rerun):
    ours, recorded = (cells(COUNT, text).reshape(9, 3, 2) for text in rerun("lansky_casella", 20))
    assert np.all(ours[:, 0, 0] == 100)
    errors = recorded[:, 1:, 1] * np.sqrt(100 / 20)
    assert np.all(np.abs(ours[:, 1:, 0] - recorded[:, 1:, 0]) < Z * errors)


def test_quick_start_and_the_readmes_code(capsys):
    runpy.run_path(str(ROOT / "examples" / "quick_start.py"))
    assert "log-likelihood: -180.19" in capsys.readouterr().out
    if (ROOT / "README.md").exists():
        exec((ROOT / "README.md").read_text().split("```python")[1].split("```")[0], {})
        assert "std. error" in capsys.readouterr().out
