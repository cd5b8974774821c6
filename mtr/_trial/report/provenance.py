"""How a report was reached: methods for a paper, their sources, and a way to repeat it."""

import shlex
from collections.abc import Iterator
from typing import Any

from mtr._support.phrases import joined, level, listed, number, printable, quoted
from mtr._trial.report.formats.page import Block, Bullets, Code, Heading
from mtr._trial.report.wording import Wording

_PAPER = "Côté and Wang"
_DUAL = "Ji, Lei and Spector, 2023"
_LEE = "Lee, 2009"
_MAKAROV = "Makarov, 1982"
_MASSART = "Massart, 1990"
_REFERENCES = {
    _PAPER: "Côté B, Wang R. Probability of worthwhile effect of monotone-response treatments.",
    _DUAL: "Ji W, Lei L, Spector A (2023). Model-agnostic covariate-assisted inference on "
    "partially identified causal effects. arXiv:2310.08115.",
    _LEE: "Lee DS (2009). Training, wages, and sample selection: estimating sharp bounds on "
    "treatment effects. Review of Economic Studies 76(3), 1071–1102.",
    _MAKAROV: "Makarov GD (1982). Estimates for the distribution function of a sum of two random "
    "variables when the marginal distributions are fixed. Theory of Probability and Its "
    "Applications 26(4), 803–806.",
    _MASSART: "Massart P (1990). The tight constant in the Dvoretzky–Kiefer–Wolfowitz inequality. "
    "Annals of Probability 18(3), 1269–1283.",
}
_FLAGS = {"k": "-k", "rng": "--seed"}
_MOST_KS = 8


def provenance(words: Wording) -> Iterator[Block]:
    """Yield the sections that a report gains when it is sent on."""
    report = words.report
    steps = _question, _rows, _weights, _interval, _losses
    methods = " ".join(sentence for step in steps for sentence in step(words))
    methods += f" The analysis used mtr-bounds {report.version}."
    yield Heading("Methods")
    yield methods
    yield Heading("References")
    yield Bullets([entry for key, entry in _REFERENCES.items() if f"({key})" in methods])
    if options := words.facts.get("options"):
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
    if report.harmed == 1:
        yield f"We used the sharp bounds that assume nothing about harm ({_MAKAROV})."
    elif report.harmed:
        yield (
            f"We used the sharp bounds for a treatment that harms no one ({_PAPER}), extended to "
            f"allow that at most {level(report.harmed)} are harmed."
        )
    else:
        cause = "no further dose harms anyone" if words.dosed else "treatment harms no one"
        yield f"We used the sharp bounds under the assumption that {cause} ({_PAPER})."
    if (asked := words.facts.get("asked_harmed", report.harmed)) != report.harmed:
        yield (
            f"The data refuted the limit of {level(asked)} harmed that we had first set, and this "
            "was the least of the limits tried that they allowed."
        )
    if shares := [row.harmed for row in report.sensitivity]:
        limits = [level(share) for share in shares if share < 1]
        parts = [f"the share harmed limited to {joined(limits)}"] if limits else []
        parts += [f"no limit on harm ({_MAKAROV})"] * (1 in shares)
        yield f"As a sensitivity analysis, we repeated this with {', and with '.join(parts)}."


def _rows(words: Wording) -> Iterator[str]:
    if where := words.facts.get("options", {}).get("where"):
        rules = [
            f"{quoted(column)} is {' or '.join(quoted(_word(cell)) for cell in _each(cells))}"
            for column, cells in where.items()
        ]
        yield f"We analysed the records in which {joined(rules)}."
    for note in words.facts.get("left_out", ()):
        yield note.replace("Left", "We left", 1)
    if levels := words.facts.get("levels"):
        yield f"The outcome was scored from 0 to {len(levels) - 1}: {listed(levels, 30)}."


def _weights(words: Wording) -> Iterator[str]:
    design = words.report.design
    if design.propensity:
        yield "Subjects were weighted by the inverse of their known chance of their arm."
    elif design.strata:
        units = "clusters" if words.whole_clusters else "subjects"
        units += " with an outcome" * (words.missing and not words.trimmed)
        yield (
            f"Within {words.strata()}, subjects were weighted by the inverse of their arm's share "
            f"of the stratum's {units}."
        )
    if words.facts.get("weighted"):
        yield "Sampling weights were applied, and taken as known."


def _interval(words: Wording) -> Iterator[str]:
    report, facts, design = words.report, words.facts, words.report.design
    intervals = f"The {level(report.confidence)} confidence intervals"
    if (method := facts.get("method")) == "none":
        yield "The trial had too few independent units to estimate its sampling error."
        return
    if method == "crossfit":
        splits = facts.get("splits", 1)
        yield (
            f"{intervals} are built to cover both bounds in large samples, at each k separately. "
            f"They come from the dual form of the bounds ({_DUAL}), estimated by five-fold "
            "cross-fitting" + (f" and averaged over {splits} random splits." if splits > 1 else ".")
        )
    elif method == "band":
        yield (
            f"{intervals} are built to cover both bounds. They come from a "
            f"Dvoretzky–Kiefer–Wolfowitz band around each arm's distribution function ({_MASSART})"
            f"{', which is approximate with weights' * facts.get('weighted', False)}."
        )
    else:
        yield f"{intervals} are built to cover both bounds."
    if len(report.arms) > 2:
        yield "They use only arms {} and {}.".format(*words.ends)
    if design.clusters:
        yield f"Folds and standard errors took the {words.clusters()} as the independent units."
    if method == "crossfit" and facts.get("predicted", bool(design.covariates)):
        known = [f"the covariates {listed(design.covariates, 30)}"] if design.covariates else []
        known += ["any strata with five or more units in each arm"] if design.strata else []
        name = facts.get("model")
        model = f"a {printable(name)} model" if name else "a ridge regression"
        yield (
            f"The outcome was predicted by {model} on {', and on '.join(known)}. That can narrow "
            "the intervals, and their validity does not depend on the model being right."
        )


def _losses(words: Wording) -> Iterator[str]:
    if not words.missing:
        return
    arms = words.report.descriptions
    counts = [f"{a.missing:,} of {a.size + a.missing:,} in arm {quoted(a.label)}" for a in arms]
    yield f"The outcome was missing for {joined(counts)}."
    if words.trimmed:
        yield (
            "We allowed for this by trimming, which assumes that treatment moves everyone's chance "
            f"of follow-up the same way ({_LEE})."
        )
    else:
        yield f"These subjects were left out, on the assumption that {words.like_the_rest('were')}."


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
