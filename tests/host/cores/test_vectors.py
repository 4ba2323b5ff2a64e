from collections import Counter

import pytest
from click.testing import CliRunner
from scipy.stats import chisquare

from isoweight.cli import main
from isoweight.cores.vectors import vectors


def run(line):
    return CliRunner().invoke(main, ["vectors", *line.split()])


def test_delay_prints_one_period_with_cell_zero_first():
    period = ["0011", "0110", "1100", "1010", "0101", "1001"]
    assert run("delay -n 4 -k 2").stdout.split() == period
    assert run("delay -n 4 -k 2 --count 14").stdout.split() == (period * 3)[:14]
    assert run("delay -n 4 -k 2 --count 0").stdout == ""


@pytest.mark.parametrize("generator", ["shift", "shift --fast-mixing", "conditional"])
def test_a_seed_decides_the_stream(generator):
    first, again, other = (run(f"{generator} -n 20 -k 3 --count 50 --seed {s}") for s in (1, 1, 2))
    assert first.stdout == again.stdout != other.stdout
    assert [(len(line), line.count("1")) for line in first.stdout.split()] == [(20, 3)] * 50


def test_shift_starts_from_a_uniform_mask():
    counts = Counter(next(vectors("shift", n=5, k=2, seed=seed)) for seed in range(1000))
    assert len(counts) == 10
    assert chisquare(list(counts.values())).pvalue > 1e-4


def test_conditional_follows_the_odds():
    lines = run("conditional -n 3 -k 1 --count 3000 --probabilities 0.5,0.2,0").stdout.split()
    assert chisquare([lines.count("100"), lines.count("010")], [2400, 600]).pvalue > 1e-4


@pytest.mark.parametrize(
    "line",
    [
        "shift --count 99",
        pytest.param("shift --fast-mixing --count 99", marks=pytest.mark.verify),
        pytest.param("delay", marks=pytest.mark.verify),
        pytest.param("conditional --count 99", marks=pytest.mark.verify),
    ],
)
def test_the_virtual_board_gives_the_models_stream(line):
    model, board = (run(f"{line} -n 8 -k 3 --seed 4 --source {s}") for s in ("model", "sim"))
    assert board.exit_code == 0, board.output
    assert board.stdout == model.stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("shift -n 1025 -k 1", "n must be"),
        ("shift -n 8 -k -1", "k must be"),
        ("delay -n 8 -k 1 --count -1", "count must be"),
        ("shift -n 8 -k 1 --seed -1", "seed must be"),
        ("delay -n 8 -k 1 --fast-mixing", "only to the shift"),
        ("shift -n 2 -k 1 --probabilities 0.1,0.2", "only to the conditional"),
        ("conditional -n 3 -k 1 --probabilities 0.1,0.2", "need 3 probabilities"),
        ("conditional -n 2 -k 1 --probabilities 0.1,x", "expected numbers"),
        ("conditional -n 2 -k 1 --probabilities 0.1,nan", "from 0 to 1"),
    ],
)
def test_bad_input(line, cause):
    done = run(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr
