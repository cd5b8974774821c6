"""The time to read a file, against a loop that checks nothing, and the memory it takes."""

import csv
import time
import timeit
import tracemalloc

import duckdb
import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest

from benchmarks.measuring import AT_THE_LIMIT
from mtr._trial.reading.steps import read_groups, read_sample

# Other work on the machine disturbs processor time far less than the clock.
TIMER = time.process_time
pytestmark = pytest.mark.benchmark(timer=TIMER)

MILLION = 10**6
# Release 0.1.0 reads the plain file in this many times the loop.
PLAIN = 1.6
VISITS = ("baseline", "week_4", "week_12")
STYLES = {
    "plain": ("id,arm,y\n", lambda i, arm, y: f"{i},{arm},{y:.2f}\n"),
    "full precision": ("id,arm,y\n", lambda i, arm, y: f"{i},{arm},{y!r}\n"),
    "quoted with gaps": (
        '"","arm","y"\n',
        lambda i, arm, y: f'"{i}","{arm}",{round(y, 3) if i % 20 else "NA"}\n',
    ),
    "decimal comma": ("id;arm;y\n", lambda i, arm, y: f"{i};{arm};{y:.2f}\n".replace(".", ",")),
}


LONG = (
    "id,visit,arm,y\n",
    lambda i, arm, y: f"{i // 3},{VISITS[i % 3]},{'' if i % 3 else arm},{y:.2f}\n",
)


def write(path, style, millions=1):
    header, line = style
    rng = np.random.default_rng(0)
    arms, values = rng.integers(0, 2, MILLION).tolist(), rng.normal(50, 20, MILLION).tolist()
    with path.open("w") as file:
        file.write(header)
        for start in range(0, millions * MILLION, MILLION):
            file.write("".join(map(line, range(start, start + MILLION), arms, values)))
    return path


def read(path, **options):
    return read_sample(path, outcome="y", arm="arm", **options)[0]


def fastest(work):
    return min(timeit.repeat(work, timer=TIMER, number=1, repeat=3))


def read_unchecked(path):
    samples = {"0": [], "1": []}
    with path.open(newline="") as file:
        file.readline()
        for _, arm, y in csv.reader(file):
            samples[arm].append(float(y))
    return [np.array(values) for values in samples.values()]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return write(tmp_path_factory.mktemp("reading") / "plain.csv", STYLES["plain"])


@pytest.mark.parametrize("style", STYLES)
def test_a_million_rows_take_a_few_times_an_unchecked_loop(benchmark, plain, tmp_path, style):
    path = write(tmp_path / "trial.csv", STYLES[style])
    baseline = fastest(lambda: read_unchecked(plain))
    sample = benchmark.pedantic(read, (path,), rounds=3)
    rows = sample.seen.sum()
    ratio = benchmark.extra_info["ratio"] = benchmark.stats["min"] / baseline
    print(f"\n{style}: {rows:,} rows in {benchmark.stats['min']:.2f} s, {ratio:.1f} x the loop")
    assert rows == (950_000 if "gaps" in style else MILLION)
    assert ratio < (PLAIN if style == "plain" else 6)


@pytest.mark.parametrize(
    "against",
    [
        pytest.param(
            "the plain file",
            marks=pytest.mark.xfail(
                reason="Known miss: half as many bytes again, and a Python string for each id."
            ),
        ),
        "the plain file in 0.1.0",
    ],
)
def test_one_visit_of_each_subject_takes_at_most_twice(benchmark, plain, tmp_path, against):
    path, options = write(tmp_path / "visits.csv", LONG), {"where": {"visit": "week_12"}}
    if against == "the plain file":
        baseline = fastest(lambda: read(plain))
    else:
        baseline = PLAIN * fastest(lambda: read_unchecked(plain))
    sample = benchmark.pedantic(read, (path,), options | {"subject": "id"}, rounds=3)
    ratio = benchmark.extra_info["ratio"] = benchmark.stats["min"] / baseline
    print(f"\nvisits: {benchmark.stats['min']:.2f} s, {ratio:.1f} x {against}")
    assert (len(sample.arm), sample.seen.sum()) == (333_334, 333_333)
    assert ratio <= 2


def test_parquet_is_faster_than_csv(benchmark, plain, tmp_path):
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(plain), tmp_path / "trial.parquet")
    baseline = fastest(lambda: read(plain))
    sample = benchmark.pedantic(read, (tmp_path / "trial.parquet",), rounds=3)
    ratio = benchmark.extra_info["ratio"] = benchmark.stats["min"] / baseline
    print(f"\nParquet: {benchmark.stats['min']:.2f} s, {ratio:.2f} x the CSV file")
    assert np.array_equal(sample.outcome, read(plain).outcome)
    assert ratio < 1


def test_a_folder_takes_little_longer_than_one_parquet_file(benchmark, plain, tmp_path):
    table = pyarrow.csv.read_csv(plain)
    table = table.append_column("site", [np.arange(MILLION) * 20 // MILLION])
    pyarrow.parquet.write_table(table, tmp_path / "trial.parquet")
    pyarrow.parquet.write_to_dataset(table, tmp_path / "trial", ["site"])
    baseline = fastest(lambda: read(tmp_path / "trial.parquet", strata="site"))
    sample = benchmark.pedantic(read, (tmp_path / "trial",), {"strata": "site"}, rounds=3)
    ratio = benchmark.extra_info["ratio"] = benchmark.stats["min"] / baseline
    print(f"\n20 partitions: {benchmark.stats['min']:.2f} s, {ratio:.1f} x one file")
    assert sample.seen.sum() == MILLION
    assert ratio < 2


def test_columns_that_are_not_needed_cost_a_query_nothing(benchmark):
    columns = "i % 2 AS arm, hash(i) % 1000 AS y"
    spare = ", ".join(f"md5((i + {n})::VARCHAR) AS x{n}" for n in range(50))
    narrow, wide = (
        duckdb.sql(f"SELECT {chosen} FROM range({MILLION}) AS t(i)")
        for chosen in (columns, f"{columns}, {spare}")
    )
    baseline = fastest(lambda: read(narrow))
    sample = benchmark.pedantic(read, (wide,), rounds=3)
    ratio = benchmark.extra_info["ratio"] = benchmark.stats["min"] / baseline
    print(f"\n50 spare columns: {benchmark.stats['min']:.2f} s, {ratio:.1f} x a query without them")
    assert sample.seen.sum() == MILLION
    assert ratio < 2


def test_ten_million_rows_take_about_ten_times_one_million(benchmark, plain, tmp_path):
    path = write(tmp_path / "trial.csv", STYLES["plain"], millions=10)
    # A mean, since one long run cannot dodge a busy moment as the best of several short ones can.
    baseline = timeit.timeit(lambda: read(plain), timer=TIMER, number=5) / 5
    sample = benchmark.pedantic(read, (path,), rounds=1)
    path.unlink()
    ratio = benchmark.extra_info["ratio"] = benchmark.stats["min"] / baseline
    print(f"\nten million rows in {benchmark.stats['min']:.1f} s, {ratio:.1f} x one million")
    assert sample.seen.sum() == 10 * MILLION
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


@AT_THE_LIMIT
@pytest.mark.parametrize("rows", [10**5, MILLION])
def test_ten_groups_cost_little_more_than_one_reading(benchmark, tmp_path, rows):
    rng, path = np.random.default_rng(0), tmp_path / "sites.csv"
    cells = {"id": np.arange(rows), "site": rng.integers(0, 10, rows)}
    cells |= {"arm": rng.integers(0, 2, rows), "y": rng.normal(50, 20, rows).round(2)}
    pyarrow.csv.write_csv(pyarrow.table(cells), path)
    whole = fastest(lambda: read(path))
    benchmark.pedantic(lambda: read_groups(path, "site", outcome="y", arm="arm"), rounds=3)
    ratio = benchmark.stats["min"] / whole
    print(f"\nTen groups of {rows:,} rows: {ratio:.2f} x {whole:.3f} s")
    assert ratio < 2
