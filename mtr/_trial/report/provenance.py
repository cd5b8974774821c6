"""How a report was reached: methods for a paper, their sources, and a way to repeat it."""

import shlex
from collections.abc import Iterator
from typing import Any

from mtr._support.phrases import joined, level, listed, number, printable, quoted
from mtr._trial.design.account import Statement
from mtr._trial.report.formats.page import Block, Bullets, Code, Heading
from mtr._trial.report.wording import Wording

_COTE_WANG = ("Côté B, Wang R. Probability of worthwhile effect of monotone-response treatments.",)
_MAKAROV = (
    "Makarov GD (1982). Estimates for the distribution function of a sum of two random variables "
    "when the marginal distributions are fixed. Theory of Probability and Its Applications 26(4), "
    "803–806.",
)
_FLAGS = {"k": "-k", "rng": "--seed"}
_MOST_KS = 8


def provenance(words: Wording) -> Iterator[Block]:
    """Yield the sections that a report gains when it is sent on."""
    report = words.report
    statements = [
        *map(Statement, _question(words)),
        *_assumptions(words),
        *map(Statement, _rows(words)),
        *words.workings.account.methods,
        Statement(f"The analysis used mtr-bounds {report.version}."),
    ]
    yield Heading("Methods")
    yield " ".join(statement.text for statement in statements)
    yield Heading("References")
    yield Bullets(sorted({work for statement in statements for work in statement.references}))
    if options := words.workings.options:
        yield Heading("To repeat this analysis")
        data = "the same table as data" if report.source is None else quoted(report.source, 255)
        yield f"With mtr-bounds {report.version} and {data}:"
        yield Code(_command(report.source, options) or _call(report.source, options))


def _question(words: Wording) -> Iterator[str]:
    report = words.report
    ks = sorted({result.k for result in report.results})
    if len(ks) == 1:
        yield f"We bounded the {words.share(ks[0])}."
    elif len(ks) <= _MOST_KS:
        yield f"For k = {joined([number(k) for k in ks])}, we bounded the {words.share()}."
    else:
        values = f"{len(ks):,} values of k from {number(ks[0])} to {number(ks[-1])}"
        yield f"For {values}, we bounded the {words.share()}."
    yield "As each subject contributes to one arm only, this share is partially identified."


def _assumptions(words: Wording) -> Iterator[Statement]:
    report, asked = words.report, words.workings.asked_harmed
    used = "We used the sharp bounds"
    if report.harmed == 1:
        yield Statement(f"{used} that assume nothing about harm (Makarov, 1982).", _MAKAROV)
    elif report.harmed:
        yield Statement(
            f"{used} for a treatment that harms no one (Côté and Wang), extended to allow that at "
            f"most {level(report.harmed)} are harmed.",
            _COTE_WANG,
        )
    else:
        cause = "no further dose harms anyone" if words.dosed else "treatment harms no one"
        yield Statement(f"{used} under the assumption that {cause} (Côté and Wang).", _COTE_WANG)
    if asked != report.harmed:
        yield Statement(
            f"The data refuted the limit of {level(asked)} harmed that we had first set, and this "
            "was the least of the limits tried that they allowed."
        )
    if shares := [row.harmed for row in report.sensitivity]:
        limits = [level(share) for share in shares if share < 1]
        parts = [f"the share harmed limited to {joined(limits)}"] if limits else []
        if 1 in shares:
            parts.append("no limit on harm (Makarov, 1982)")
        yield Statement(
            f"As a sensitivity analysis, we repeated this with {', and with '.join(parts)}.",
            _MAKAROV if 1 in shares else (),
        )


def _rows(words: Wording) -> Iterator[str]:
    if where := words.workings.options.get("where"):
        rules = [
            f"{quoted(column)} is {' or '.join(quoted(_word(cell)) for cell in _each(cells))}"
            for column, cells in where.items()
        ]
        yield f"We analysed the records in which {joined(rules)}."
    if levels := words.workings.levels:
        yield f"The outcome was scored from 0 to {len(levels) - 1}: {listed(levels, 30)}."


def _command(source: str | None, options: dict[str, Any]) -> str | None:
    """Return a line for a shell, unless the command cannot express these options."""
    if source is None or source.startswith(("-", "~")) or options.get("model"):
        return None
    parts = ["mtr-bounds", source]
    for name, value in options.items():
        flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
        if value is True:
            parts.append(flag)
        elif isinstance(value, dict):
            if any("=" in column or None in _each(cells) for column, cells in value.items()):
                return None
            for column, cells in value.items():
                for cell in _each(cells):
                    parts += _flagged(flag, [f"{column}={_word(cell)}"])
        else:
            parts += _flagged(flag, [_word(one) for one in _each(value)])
    line = shlex.join(parts)
    return line if line.isprintable() else None


def _flagged(flag: str, values: list[str]) -> list[str]:
    if any(value.startswith("-") for value in values):
        return [f"{flag}={value}" for value in values]
    return [flag, *values] if values else []


def _each(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _word(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _call(source: str | None, options: dict[str, Any]) -> str:
    keywords = [
        # Only its class is known, so the reader must supply its settings.
        f"model={printable(value)}(...)" if name == "model" else f"{name}={value!r}"
        for name, value in options.items()
    ]
    return f"mtr.analyze({'data' if source is None else repr(source)}, {', '.join(keywords)})"
