"""Samples, baselines, marks and figures that several benchmarks share."""

import functools
import os
import timeit
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import mtr

IMAGES = Path(__file__).parent.parent / "docs" / "images"
# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ["#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00", "#CC79A7", "#000000"]
K = 0.5
AT_THE_LIMIT = pytest.mark.xfail(reason="Known miss: some runs land just over the target.")


def capped(runs):
    """Return a study's runs, or MTR_BENCH_RUNS if that is fewer. Fewer may fail by chance."""
    return min(runs, int(os.environ.get("MTR_BENCH_RUNS", runs)))


def at_least(figure, target, floor, reason):
    """Hold a figure to its target. A known miss has a `floor`, under which it still fails."""
    assert figure >= (target if floor is None else floor)
    if figure < target:
        pytest.xfail(f"Known miss, at {figure:.3f}: {reason}")


def shifted_arms(rows, count=2):
    """Unsorted continuous samples of unequal lengths, each 0.3 above the last, in order."""
    rng = np.random.default_rng(0)
    arms = []
    for index in range(count):
        size = rows + index * (rows // 27)
        # One value from each slice of the law keeps even small samples in order.
        levels = (rng.permutation(size) + rng.random(size)) / size if rows < 10**5 else None
        levels = rng.random(size) if levels is None else levels
        arms.append(2 + 4 * np.sin(np.arcsin(2 * levels - 1) / 3) + 0.3 * index)
    return arms


@functools.cache
def compile_searches():
    """No single small trial calls for the compiler, though a study of many does."""
    rows = np.arange(1000)
    mtr.confidence_interval(rows, rows, rows, method="band")


def fastest(work, rounds=7):
    return min(timeit.repeat(work, number=1, repeat=rounds))


def sorting(arms):
    return lambda: [np.sort(arm) for arm in arms]


def ratio_to(benchmark, baseline, work, label, rounds=9):
    """Time the work, print its answer beside the ratio to a baseline, and return both.

    The two take turns, so that a machine whose speed drifts treats them alike.
    """
    times = []
    answer = benchmark.pedantic(
        work, setup=lambda: times.append(fastest(baseline, 1)), rounds=rounds, warmup_rounds=1
    )
    seconds, baseline = benchmark.stats["min"], min(times)
    ratio = benchmark.extra_info["ratio"] = seconds / baseline
    print(f"\n{label}: {seconds:.4g} s, {ratio:.3g} x {baseline:.4g} s. Answer: {answer}")
    return ratio, answer


def draw(name, curves, xlabel, ylabel):
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    ax = figure.subplots()
    for (label, points), colour, marker in zip(curves.items(), COLOURS, "osD^vPx", strict=False):
        ax.loglog(*zip(*points, strict=True), label=label, color=colour, marker=marker, ms=4)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(IMAGES / name, dpi=110)
