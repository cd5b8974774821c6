"""How a report was reached: methods for a paper, their sources, and a way to repeat it."""

import shlex
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mtr._support.phrases import joined, listed, printable, quoted
from mtr._trial.reading.roles import ROLES, RoleForm
from mtr._trial.report.formats.page import Block, Bullets, Code, Heading
from mtr._trial.report.results import Findings
from mtr._trial.report.wording import Wording
from mtr._trial.sample.account import Statement

_FLAGS = {"k": "-k", "rng": "--seed", "labels": "--label"}
_FORMS = {role.keyword: role.form for role in ROLES}
_MOST_KS = 8


def provenance(words: Wording) -> Iterator[Block]:
    """Yield the sections that a report gains when it is sent on."""
    said = [*statements(words), *choice_of_rows(words, words.workings.options)]
    said.append(Statement(f"The analysis used mtr-bounds {words.report.version}."))
    yield Heading("Methods")
    yield " ".join(statement.text for statement in said)
    yield from references(said)
    if options := words.workings.options:
        yield Heading("To repeat this analysis")
        yield from repetition(words.report, options)


def statements(words: Wording) -> Iterator[Statement]:
    """Yield the sentences of the methods, but for which rows were chosen."""
    yield from map(Statement, _question(words))
    if levels := words.workings.levels:
        yield Statement(
            f"The outcome was scored from 0 to {len(levels) - 1}: {listed(levels, 30)}."
        )
    yield from words.workings.account.methods
    yield from map(Statement, _bounds(words))


def choice_of_rows(words: Wording, options: Mapping[str, Any]) -> Iterator[Statement]:
    """Say which rows the option `where` chose."""
    if where := options.get("where"):
        rules = [
            f"{words.column(name)} is {' or '.join(quoted(_word(cell)) for cell in _each(cells))}"
            for name, cells in where.items()
        ]
        yield Statement(f"We analysed the records in which {joined(rules)}.")


def references(said: Iterable[Statement]) -> Iterator[Block]:
    """Yield the section of the works cited."""
    yield Heading("References")
    yield Bullets(sorted({work for statement in said for work in statement.references}))


def repetition(
    report: Findings, options: Mapping[str, Any], function: str = "analyze"
) -> Iterator[Block]:
    """Yield the command, or else the call of a function, that has these options."""
    data = "the same table as data" if report.source is None else quoted(report.source, 255)
    yield f"With mtr-bounds {report.version} and {data}:"
    yield Code(_command(report.source, options) or _call(function, report.source, options))


def _question(words: Wording) -> Iterator[str]:
    report = words.report
    ks = sorted({result.k for result in report.results})
    if len(ks) == 1:
        yield f"We bounded the {words.share(ks[0])}."
    elif len(ks) <= _MOST_KS:
        yield f"For k = {joined([words.k(k) for k in ks])}, we bounded the {words.share()}."
    else:
        values = f"{len(ks):,} values of k from {words.k(ks[0])} to {words.k(ks[-1])}"
        yield f"For {values}, we bounded the {words.share()}."
    yield (
        "The arms show how the outcome is distributed with and without treatment, but not any "
        "subject's own gain, so this share is only partially identified."
    )


def _bounds(words: Wording) -> Iterator[str]:
    curve = words.workings.curve
    if curve.estimated:
        yield "The bounds shown are the point estimates around which the intervals were built."
    elif curve.laws.crosses(curve.assumption.harmed):
        yield (
            "The samples crossed by no more than chance explains, so the bounds shown are those of "
            "the nearest distributions that fit the assumption on harm."
        )
    else:
        yield "The bounds shown are those of the arms' distributions as the samples give them."


def _command(source: str | None, options: Mapping[str, Any]) -> str | None:
    """Return a line for a shell, unless the command cannot express these options."""
    if source is None or source.startswith(("-", "~")):
        return None
    parts = ["mtr-bounds", source]
    for name, value in options.items():
        if (words := _flag_words(name, value)) is None:
            return None
        parts += words
    line = shlex.join(parts)
    return line if line.isprintable() else None


def _flag_words(name: str, value: Any) -> list[str] | None:
    """Return the words for one option, or None if the command would read them as another."""
    flag, form = _FLAGS.get(name, f"--{name.replace('_', '-')}"), _FORMS.get(name)
    if _is_class_name(name, value):
        return None
    if value is True and name not in ("fill", "missing"):
        return [flag]
    if isinstance(value, dict):
        pairs = [(column, cell) for column, cells in value.items() for cell in _each(cells)]
        if not all(_is_plain_pair(column, cell) for column, cell in pairs):
            return None
        return [word for key, cell in pairs for word in _flagged(flag, [f"{key}={_word(cell)}"])]
    values = [_word(one) for one in _each(value)]
    if form is RoleForm.WITH_VALUE and "=" in values[0]:
        return None
    if form is RoleForm.JOINED and len(values) > 1:
        if any("+" in column for column in values):
            return None
        values = ["+".join(values)]
    return _flagged(flag, values)


def _is_plain_pair(column: str, cell: object) -> bool:
    """Tell whether COL=VALUE would be read back as this column and this value."""
    is_operator = column.endswith(("!", "<", ">")) or str(cell).startswith("=")
    return bool(column) and "=" not in column and cell is not None and not is_operator


def _flagged(flag: str, values: list[str]) -> list[str]:
    if any(value.startswith("-") for value in values):
        return [f"{flag}={value}" for value in values]
    return [flag, *values] if values else []


def _each(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _word(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _is_class_name(name: str, value: object) -> bool:
    """Tell whether an option is an object, of which only the class is known."""
    return name in ("model", "propensity_model", "k") and isinstance(value, str)


def _call(function: str, source: str | None, options: Mapping[str, Any]) -> str:
    keywords = [
        # The reader must supply an object's settings.
        f"{name}={printable(value)}(...)" if _is_class_name(name, value) else f"{name}={value!r}"
        for name, value in options.items()
    ]
    return f"mtr.{function}({'data' if source is None else repr(source)}, {', '.join(keywords)})"
