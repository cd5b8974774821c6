"""The time to read a CSV file, against a loop that checks nothing, and the memory it takes."""

import csv
import time
import timeit
import tracemalloc

import numpy as np
import pytest

from tests.tables.by_arm import read_trial

# Other work on the machine disturbs processor time far less than the clock.
TIMER = time.process_time
pytestmark = pytest.mark.benchmark(timer=TIMER)

MILLION = 10**6
STYLES = {
    "plain": ("id,arm,y\n", lambda i, arm, y: f"{i},{arm},{y:.2f}\n"),
    "full precision": ("id,arm,y\n", lambda i, arm, y: f"{i},{arm},{y!r}\n"),
    "quoted with gaps": (
        '"","arm","y"\n',
        lambda i, arm, y: f'"{i}","{arm}",{round(y, 3) if i % 20 else "NA"}\n',
    ),
    "decimal comma": ("id;arm;y\n", lambda i, arm, y: f"{i};{arm};{y:.2f}\n".replace(".", ",")),
}


def write(path, style, millions=1):
    header, line = STYLES[style]
    rng = np.random.default_rng(0)
    arms, values = rng.integers(0, 2, MILLION).tolist(), rng.normal(50, 20, MILLION).tolist()
    body = "".join(map(line, range(MILLION), arms, values))
    with path.open("w") as file:
        file.write(header)
        file.writelines([body] * millions)
    return path


def read(path):
    return read_trial(path, outcome="y", arm="arm")


def read_unchecked(path):
    samples = {"0": [], "1": []}
    with path.open(newline="") as file:
        file.readline()
        for _, arm, y in csv.reader(file):
            samples[arm].append(float(y))
    return [np.array(values) for values in samples.values()]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return write(tmp_path_factory.mktemp("reading") / "plain.csv", "plain")


@pytest.mark.parametrize("style", STYLES)
def test_a_million_rows_take_a_few_times_an_unchecked_loop(benchmark, plain, tmp_path, style):
    path = write(tmp_path / "trial.csv", style)
    baseline = min(timeit.repeat(lambda: read_unchecked(plain), timer=TIMER, number=1, repeat=3))
    trial = benchmark.pedantic(read, (path,), rounds=3)
    rows = sum(len(sample.values) for sample in trial.samples)
    ratio = benchmark.extra_info["ratio"] = benchmark.stats["min"] / baseline
    print(f"\n{style}: {rows:,} rows in {benchmark.stats['min']:.2f} s, {ratio:.1f} x the loop")
    assert rows == (950_000 if "gaps" in style else MILLION)
    assert ratio < (4 if style == "plain" else 6)


def test_ten_million_rows_take_about_ten_times_one_million(benchmark, plain, tmp_path):
    path = write(tmp_path / "trial.csv", "plain", millions=10)
    # A mean, since one long run cannot dodge a busy moment as the best of several short ones can.
    baseline = timeit.timeit(lambda: read(plain), timer=TIMER, number=5) / 5
    trial = benchmark.pedantic(read, (path,), rounds=1)
    path.unlink()
    ratio = benchmark.extra_info["ratio"] = benchmark.stats["min"] / baseline
    print(f"\nten million rows in {benchmark.stats['min']:.1f} s, {ratio:.1f} x one million")
    assert sum(len(sample.values) for sample in trial.samples) == 10 * MILLION
    assert ratio < 15


def test_reading_holds_a_few_floats_for_each_row(plain):
    tracemalloc.start()
    try:
        read(plain)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    print(f"\npeak memory: {peak / MILLION:.0f} bytes a row")
    assert peak < 40 * MILLION
