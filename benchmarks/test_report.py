"""The whole command, from a file to a report, against baselines timed in the same run.

Times are processor times, which other work on the machine disturbs far less than the clock.
"""

import json
import os
import subprocess
import sys
import time
import timeit

import numpy as np
import pytest

import mtr

MILLION = 10**6
# The least that any analysis does: start Python, parse each row and sort the arms.
UNCHECKED = """
import csv, sys, numpy
arms = {"0": [], "1": []}
with open(sys.argv[1], newline="") as file:
    file.readline()
    for arm, y in csv.reader(file):
        arms[arm].append(float(y))
[numpy.sort(values) for values in arms.values()]
"""
OUTCOMES = {
    "two decimals": lambda y, before: y.round(2),
    "full precision": lambda y, before: y,
    "computed": lambda y, before: (before + y).round(2) - before,
}


def processor_time():
    """The seconds spent by this process and by those that it has waited for."""
    children = os.times()
    return time.process_time() + children.children_user + children.children_system


pytestmark = pytest.mark.benchmark(timer=processor_time)


@pytest.fixture(autouse=True)
def _bytecode(monkeypatch, tmp_path_factory):
    """An installed package has bytecode, which a checkout may be forbidden to write."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.getbasetemp() / "bytecode"))
    python("-m", "mtr", "--example")


def times(work, repeat):
    return timeit.repeat(work, timer=processor_time, number=1, repeat=repeat)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True).stdout


def report(path):
    options = ["--outcome", "y", "--arm", "arm", "-k", "0", "1", "3", "--json"]
    return json.loads(python("-m", "mtr", path, *options))


def write(path, outcome, millions=1):
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("arm,y\n")
        for _ in range(millions):
            arms = rng.integers(0, 2, MILLION)
            before = rng.uniform(50, 150, MILLION).round(2)
            values = OUTCOMES[outcome](rng.exponential(1 + arms), before)
            file.write("".join(map("{},{!r}\n".format, arms.tolist(), values.tolist())))
    return path


def compare(benchmark, name, baseline, against):
    seconds = benchmark.stats["min"]
    ratio = benchmark.extra_info["ratio"] = seconds / baseline
    print(f"\n{name}: {seconds:.2f} s, {ratio:.1f} x {against}")
    return ratio


def check(found):
    """Exponential outcomes of means 1 and 2 have closed-form bounds at k = 1."""
    result = found["results"][1]
    assert result["lower"] == pytest.approx(np.exp(-1) / 4, abs=0.01)
    assert result["upper"] == pytest.approx(np.exp(-0.5), abs=0.01)


def test_the_example_takes_little_more_than_importing_numpy(benchmark):
    baseline = min(times(lambda: python("-c", "import numpy"), 7))
    benchmark.pedantic(python, ("-m", "mtr", "--example"), rounds=7)
    assert compare(benchmark, "the example", baseline, "importing NumPy") < 5


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_a_million_rows_take_a_few_times_an_unchecked_loop(benchmark, tmp_path, outcome):
    path = write(tmp_path / "trial.csv", outcome)
    baseline = min(times(lambda: python("-c", UNCHECKED, path), 3))
    check(benchmark.pedantic(report, (path,), rounds=2))
    assert compare(benchmark, f"a million rows, {outcome}", baseline, "the loop") < 10


def test_ten_million_rows_take_about_ten_times_one_million(benchmark, tmp_path):
    small = write(tmp_path / "small.csv", "full precision")
    large = write(tmp_path / "large.csv", "full precision", millions=10)
    # A mean, since one long run cannot dodge a busy moment as the best of several short ones can.
    baseline = np.mean(times(lambda: report(small), 3))
    check(benchmark.pedantic(report, (large,), rounds=1))
    large.unlink()
    assert compare(benchmark, "ten million rows", baseline, "one million") < 15


@pytest.mark.parametrize("rows", [10**5, MILLION])
def test_ten_groups_take_at_most_three_times_the_whole_trial(benchmark, rows):
    rng = np.random.default_rng(0)
    arm = rng.integers(0, 2, rows)
    table = {"y": rng.exponential(1 + arm), "arm": arm, "site": rng.integers(0, 10, rows)}
    question = {"outcome": "y", "arm": "arm", "k": [0, 1, 3]}
    baseline = min(times(lambda: mtr.analyze(table, **question), 7))
    sites = benchmark.pedantic(lambda: mtr.compare(table, by="site", **question), rounds=7)
    assert len(sites.reports) == 10
    assert compare(benchmark, f"ten groups of {rows:,} rows", baseline, "the whole trial") < 3
