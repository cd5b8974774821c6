"""From a table to a report."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mtr._support.notes import NoteLevel
from mtr._support.progress import Progress
from mtr._trial.reading.notes import Doubt
from mtr._trial.report.report import Report
from mtr._trial.report.results import ArmSize, Design
from mtr._trial.settings import Settings


def analyze(
    data: Any,
    *,
    k: ArrayLike,
    outcome: str | None = None,
    arm: str | None = None,
    arms: Iterable[object] | None = None,
    weights: str | None = None,
    counts: str | None = None,
    lower_is_better: bool = False,
    inclusive: bool = False,
    confidence: float = 0.95,
    rng: int | np.random.Generator | None = None,
    sheet: str | None = None,
    where: Mapping[str, object] | None = None,
    subject: str | None = None,
    missing: object = (),
    levels: Iterable[object] | None = None,
    strata: str | Iterable[str] | None = None,
    clusters: str | None = None,
    propensity: str | None = None,
    covariates: str | Iterable[str] = (),
    baseline: Mapping[str, object] | None = None,
    model: Any = None,
    harmed: float = 0.0,
    attrition: Literal["ignore", "trim"] = "ignore",
    sensitivity: bool | ArrayLike = False,
) -> Report:
    """Report the share of a trial's subjects who gain more than k, with sampling error.

    The report notes every row that is left out, every value that is changed, and whatever in the
    table looks suspect. Samples that cross by chance are projected onto ordered ones.

    Parameters
    ----------
    data
        The path of a text, Excel, Stata, SPSS, SAS or Parquet file, a pandas or polars frame, an
        Arrow table, or a dict of columns.
    k
        The gain that is worthwhile, in the outcome's units, or up to 1,000 of them.
    outcome, arm
        The names of the columns that hold each subject's outcome and arm. Leave out both where
        each arm has a column of its own, and name those in `arms`.
    arms
        Labels from control to full treatment. Two arms coded 0/1, false/true or no/yes need none.
    weights, counts
        The names of a column of sampling weights, and of one of frequencies.
    lower_is_better
        Count a fall of more than k as the gain. k stays positive.
    inclusive
        Count a gain of exactly k.
    confidence
        The level of the intervals, between 0 and 1.
    rng
        A seed or a generator for the intervals. By default every run gives the same report.
    sheet
        The sheet of a workbook.
    where
        The rows to keep, as ``{"visit": "week_12"}``. A list stands for any of its values.
    subject
        The column of ids. A blank cell is then filled from the subject's other rows.
    missing
        Further marks of a missing outcome or covariate, such as ``[-999]``.
    levels
        The labels of an ordinal outcome, which are scored 0, 1, 2 and so on.
    strata
        The column of the sites, blocks or pairs within which treatment was assigned. Several
        columns are crossed.
    clusters
        The column of groups, such as schools, whose rows may be alike.
    propensity
        The column of each row's known chance of full treatment, for two arms.
    covariates
        Columns measured before treatment, which narrow the interval. Cells may be missing.
    baseline
        With `subject`, the row whose outcome is a covariate, as ``{"visit": "week_0"}``.
    model
        A regressor with scikit-learn's ``fit`` and ``predict``, in place of the built-in ridge.
        It is copied, and a poor one only widens the interval.
    harmed
        The most that may be harmed, as a share of subjects. 1 assumes nothing.
    attrition
        ``"ignore"`` takes those lost to be like the rest of their arm, whatever their covariates.
        ``"trim"`` assumes only that treatment moves everyone's chance of being seen the same way,
        and bounds the share among those who would be seen in either arm.
    sensitivity
        Shares harmed at which to repeat each result. True stands for 0, 0.01, 0.02, 0.05, 0.1,
        0.2 and 1. If the data refute `harmed`, the report leads with the least that they allow.

    Raises
    ------
    StochasticOrderError
        If the arms cross by more than `harmed` and chance explain (p < 0.01). The message says
        what would fit.
    ValueError
        If the table is ambiguous or wrong. The message says where.

    Examples
    --------
    >>> table = {"cured": [0, 1, 0, 1], "drug": [0, 0, 1, 1], "n": [350, 150, 250, 250]}
    >>> report = mtr.analyze(table, outcome="cured", arm="drug", counts="n", k=0)
    >>> report.results[0].lower, report.results[0].upper
    (0.2, 0.2)
    >>> [round(end, 2) for end in report.results[0].interval]
    [0.14, 0.26]
    """
    # Loaded here, so that importing every name does not wait for the steps.
    from mtr._trial.cautions import cautions, doubts
    from mtr._trial.findings import Findings
    from mtr._trial.reading.steps import read_sample
    from mtr._trial.study import Study

    settings = Settings(
        k=k,
        lower_is_better=lower_is_better,
        inclusive=inclusive,
        confidence=confidence,
        rng=rng,
        model=model,
        harmed=harmed,
        attrition=attrition,
        sensitivity=sensitivity,
    )
    columns = _lasting(
        {"outcome": outcome, "arm": arm, "arms": arms, "weights": weights, "counts": counts},
        {"sheet": sheet, "where": where, "subject": subject, "missing": missing, "levels": levels},
        {"strata": strata, "clusters": clusters, "propensity": propensity},
        {"covariates": covariates, "baseline": baseline},
    )
    options = settings.options(columns)
    with Progress() as progress:
        sample, read = read_sample(data, **columns, progress=progress)
        read = [note for note in read if not (settings.trim and note.code == "missing_outcome")]
        omitted = [note.text for note in read if note.level is NoteLevel.OMISSION]
        serious = [n.text for n in read if n.level in (NoteLevel.ALARM, NoteLevel.DOUBT)]
        progress.stage("Sorting the arms")
        study, left_out = Study.of(sample, settings)
        progress.stage("Checking the order of the arms")
        study, lead, judged = study.judged([*omitted, *left_out])
        findings = Findings.of(study, lead, progress)
    first = [*_of_kind(judged, Doubt), *serious, *doubts(study)]
    notes = dict.fromkeys(map(str, [*first, *read, *left_out, *judged, *cautions(findings)]))
    names, descriptions = study.sample.names, study.descriptions()
    return Report(
        outcome=names.outcome,
        arm=names.arm,
        inclusive=settings.inclusive,
        lower_is_better=settings.lower_is_better,
        confidence=settings.confidence,
        arms=tuple(ArmSize(one.label, one.size) for one in descriptions),
        order_violation=study.observed.violation,
        results=findings.results,
        notes=tuple(notes),
        estimates=findings.estimates,
        descriptions=descriptions,
        harmed=lead,
        attrition=settings.attrition,
        design=Design(names.strata, names.clusters, names.propensity, names.covariates),
        sensitivity=findings.sensitivity,
        source=names.source,
        facts=findings.facts(options, left_out),
        estimator=findings.estimator,
        origin=data,
    )


def _lasting(*groups: Mapping[str, Any]) -> dict[str, Any]:
    """Join arguments, with any iterator as a list, since they are both read and recorded."""
    return {n: list(v) if isinstance(v, Iterator) else v for g in groups for n, v in g.items()}


def _of_kind(notes: Sequence[str], kind: type) -> list[str]:
    return [note for note in notes if isinstance(note, kind)]
