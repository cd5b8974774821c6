"""The fields of a report that an earlier release pickled, turned into today's.

Releases 0.1.0 and 0.2.0 kept their notes as plain text, and a dict of `facts` from which they wrote
their sentences. So this is the one file that reads a note's words. Up to 0.3.0 a report's account
lacked the sentences that were then written from its other fields.
"""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.notes import Note, remark
from mtr._support.phrases import in_quotes
from mtr._trial.design.assignment import WEIGHTED_SUMMARIES, sampling_account
from mtr._trial.design.observational import caveat
from mtr._trial.design.weighting import weighting_of_a_trial
from mtr._trial.estimands.assumptions.choice import account_of_assumptions
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.estimands.populations.always_seen import trimming
from mtr._trial.estimands.populations.censoring import horizon_words
from mtr._trial.estimands.populations.compliers import AS_ASSIGNED
from mtr._trial.estimands.populations.population import missing_at_random
from mtr._trial.intervals.method import IntervalQuery, scope
from mtr._trial.report.results import Design, Result, Workings
from mtr._trial.sample.account import Account, Outline, Statement
from mtr._trial.sample.sample import Names

_CODES = {
    "The data refute the assumption": "harm_refuted",
    "The reverse order fits": "reverse_fits",
}


# A pickle's "format" is this, or absent up to release 0.3.0.
FORMAT = 1


def upgraded(fields: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of today's `Report`. Those that a release lacked take their defaults."""
    if fields.pop("format", None) == FORMAT:
        return fields
    return _with_whole_account(fields if "workings" in fields else _with_workings(fields))


def _with_whole_account(fields: dict[str, Any]) -> dict[str, Any]:
    workings, design = fields["workings"], fields.get("design", Design())
    # The stored sentences have every label in quotes.
    workings = attrs.evolve(
        workings, labels=in_quotes(workings.labels), arm_labels=in_quotes(workings.arm_labels)
    )
    outline = attrs.evolve(
        _outline(fields, {}), labels=workings.labels, lower_is_better=fields["lower_is_better"]
    )
    shares = [row.harmed for row in fields.get("sensitivity", ())]
    assumed = account_of_assumptions(
        outline, workings.curve.assumption, workings.asked_harmed, shares
    )
    account = assumed + workings.account
    is_adjusted = bool(design.strata or design.propensity)
    if fields.get("observational"):
        is_adjusted |= bool(design.covariates)
        account += Account(caveats=(caveat(is_adjusted),))
    if is_adjusted or "weights" in workings.options:
        account += Account(on_summaries=(WEIGHTED_SUMMARIES,))
    if fields.get("horizon") is not None:
        account += horizon_words(fields["horizon"])
    if fields.get("compliance") not in (None, 1):
        account += Account(on_summaries=(AS_ASSIGNED,))
    has_arm_column = "arm" in (workings.options or ["arm"])
    return fields | {
        "workings": attrs.evolve(workings, account=account, has_arm_column=has_arm_column)
    }


def _with_workings(fields: dict[str, Any]) -> dict[str, Any]:
    fields = {"version": "0.1.0", **fields}
    facts, estimator = fields.pop("facts", {}), fields.pop("estimator")
    outline, harmed = _outline(fields, facts), fields.get("harmed", 0.0)
    gain = Difference(
        inclusive=fields["inclusive"],
        lower_is_better=fields["lower_is_better"],
        steps=bool(outline.names.levels),
    )
    curve = estimator.curve(gain, outline.names, facts.get("model"))
    query = IntervalQuery(gain, np.zeros(0), [curve.assumption], fields["confidence"])
    left_out = (Statement(note.replace("Left", "We left", 1)) for note in facts.get("left_out", ()))
    account = (
        Account(methods=tuple(left_out))
        + weighting_of_a_trial(outline.names).account(outline)
        + sampling_account(outline)
        + _losses(outline, facts.get("fuller_arm"))
        + scope(outline, query._replace(assumptions=[]))
        + curve.method.account(outline, query)
    )
    method = estimator.method_name, estimator.method_name
    fields["results"] = _completed(fields["results"], fields.get("estimates"), method)
    fields["sensitivity"] = tuple(
        row._replace(results=row.results and _completed(row.results, row.estimates, method))
        for row in fields.get("sensitivity", ())
    )
    fields["workings"] = Workings(
        curve=curve,
        account=account,
        notes=tuple(map(_coded, fields["notes"])),
        options=facts.get("options", {}),
        labels={},
        arm_labels={},
        levels=outline.names.levels,
        asked_harmed=facts.get("asked_harmed", harmed),
        lowest_harmed=facts.get("lowest_harmed"),
    )
    return fields


def _completed(
    results: Sequence[Result], estimates: Sequence[Bounds] | None, method: tuple[str, str]
) -> tuple[Result, ...]:
    return tuple(
        result._replace(estimate=estimates[index] if estimates else None, method=method)
        for index, result in enumerate(results)
    )


def _outline(fields: dict[str, Any], facts: dict[str, Any]) -> Outline:
    design, descriptions = fields.get("design", Design()), fields.get("descriptions", ())
    names = Names(
        outcome=fields["outcome"],
        arm=fields["arm"],
        arms=tuple(arm.label for arm in fields["arms"]),
        weights=facts.get("options", {}).get("weights"),
        levels=facts.get("levels", ()),
        **design._asdict(),
    )
    whole_clusters = bool(design.clusters) and not facts.get("mixed_clusters")
    return Outline(
        names=names,
        descriptions=descriptions,
        strata=facts.get("strata", 0),
        clusters=facts.get("clusters", 0),
        whole_clusters=whole_clusters,
        trimmed=fields.get("attrition") == "trim" and any(arm.missing for arm in descriptions),
        rebalanced=weighting_of_a_trial(names).rebalances and not whole_clusters,
    )


def _losses(outline: Outline, fuller_arm: str | None) -> Account:
    if not outline.trimmed:
        return missing_at_random(outline)
    return trimming(outline, None if fuller_arm is None else outline.names.arms.index(fuller_arm))


def _coded(text: str) -> Note:
    codes = [code for start, code in _CODES.items() if text.startswith(start)]
    return remark(codes[0] if codes else "earlier_release", text)
