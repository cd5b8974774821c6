"""A report's figures as the rows of its CSV file."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from mtr._support.phrases import one_line
from mtr._trial.report.results import Result
from mtr._trial.report.wording import Wording

Record: TypeAlias = dict[str, float | str | None]

_SAMPLE, _ESTIMATE = ("lower", "upper"), ("estimate_lower", "estimate_upper")
_INTERVAL, _GAIN = ("interval_lower", "interval_upper"), ("gain_lower", "gain_upper")
_ALWAYS = ("k", "harmed", *_SAMPLE, *_ESTIMATE, *_INTERVAL)
# The others are there only if some record has them.
_FURTHER = ("part", "dependence", "correlation", "share", "q", *_GAIN)
_ORDER = ("label", *_ALWAYS, "confidence", "refused", *_FURTHER, "alarms")
_TEXT = ("refused", "part", "dependence", "alarms")


def records(words: Wording) -> Iterator[Record]:
    """Yield a record for each share harmed and k, and then those of each further `part`."""
    report = words.report
    codes = " ".join(dict.fromkeys(alarm.code for alarm in report.alarms))
    further = list(_further_parts(words))
    common: Record = {"alarms": codes} if codes else {}
    assumed: Record = {"dependence": report.dependence} if report.dependence else {}
    if further:
        assumed["part"] = "result"
    by_harm = {row.harmed: row.results for row in report.sensitivity}
    for harmed, results in sorted((by_harm | {report.harmed: report.results}).items()):
        for index, asked in enumerate(report.results):
            figures = _figures(results[index]) if results else {}
            yield {"k": asked.k, "harmed": harmed, **figures, **assumed, **common}
    yield from (record | common for record in further)


def tabulated(table: Sequence[Record]) -> tuple[list[str], list[list[float | str | None]]]:
    """Return the columns, and each record's cells. A blank is None, or "" in a column of text."""
    used = {*_ALWAYS, *(name for record in table for name in record)}
    blanks = {name: "" if name in _TEXT else None for name in _ORDER if name in used}
    return list(blanks), [list((blanks | record).values()) for record in table]


def _figures(result: Result) -> Record:
    figures = result.lower, result.upper, *(result.estimate or (None, None)), *result.interval
    return dict(zip((*_SAMPLE, *_ESTIMATE, *_INTERVAL), figures, strict=True))


def _further_parts(words: Wording) -> Iterator[Record]:
    report = words.report
    for rung in report.ladder:
        assumed: Record = {"harmed": rung.harmed, "dependence": rung.dependence or ""}
        for index, result in enumerate(report.results):
            found: Record = {"refused": one_line(rung.refused or "")}
            if rung.intervals:
                found |= zip(_INTERVAL, rung.intervals[index], strict=True)
            yield {"part": "ladder", "k": result.k, **assumed, **found}
    for scenario in report.scenarios:
        fields = scenario._asdict()
        fields |= zip(_INTERVAL, fields.pop("interval"), strict=True)
        yield {"part": "scenario", **fields}
    for q, interval in report.quantiles:
        assumed = {"harmed": report.harmed, "dependence": report.dependence or ""}
        limits = (end if math.isfinite(end) else None for end in interval)
        yield {"part": "quantile", "q": q, **assumed, **dict(zip(_GAIN, limits, strict=True))}
