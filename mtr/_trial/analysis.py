"""From a table to a report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.strategies.greedy import GreedyStrategy
from mtr._support.progress import Progress
from mtr._trial.intervals.choice import MethodName
from mtr._trial.reading.steps import read_sample
from mtr._trial.report.formats.destination import real_path
from mtr._trial.report.report import Report
from mtr._trial.steps.alarms import warn_of_alarms
from mtr._trial.steps.checked import TrialArguments, report_on
from mtr._trial.steps.question import QUESTION_KEYWORDS, TrialQuestion


def analyze(
    data: Any,
    *,
    k: ArrayLike | GreedyStrategy,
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
    clusters: str | Iterable[str] | None = None,
    propensity: str | None = None,
    covariates: str | Iterable[str] = (),
    baseline: Mapping[str, object] | None = None,
    model: Any = None,
    harmed: float = 0.0,
    attrition: Literal["ignore", "trim"] = "ignore",
    sensitivity: bool | ArrayLike = False,
    relative: bool = False,
    method: MethodName = "auto",
    observational: bool = False,
    propensity_model: Any = None,
    received: str | Mapping[str, object] | None = None,
    event: str | Mapping[str, object] | None = None,
    horizon: float | None = None,
    fill: object = None,
    encoding: str | None = None,
    labels: Mapping[str, str] | None = None,
    dependence: Literal["positive"] | None = None,
    ladder: bool = False,
    correlation: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    confounding: float | None = None,
    unit: str | None = None,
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
        The gain that is worthwhile, in the outcome's units, or up to 1,000 of them. Or an
        `InfStrategy` or `SupStrategy`, whose `threshold` and `inclusive` then say what a gain is.
        It may be negative if someone may be harmed.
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
        The column of groups, such as schools, whose rows may be alike. Several are crossed.
    propensity
        The column of each row's known chance of full treatment, for two arms.
    covariates
        Columns measured before treatment, which narrow the interval. Cells may be missing.
    baseline
        With `subject`, the row whose outcome is a covariate, as ``{"visit": "week_0"}``.
    model
        A regressor with scikit-learn's ``fit`` and ``predict``, in place of the built-in ridge.
        A poor one only widens the interval. Copies of it are fitted to parts of each arm, and any
        ``random_state`` that is unset in them, or in their ``cv``, is set to 0.

        It receives an array of standardised columns: each covariate, with its mean in a missing
        cell, and an indicator for each label and each large stratum. If it fails on that, as a
        model that selects columns by name does, it receives a frame of the covariates under their
        own names: numbers as they were read, labels as the codes 0, 1, 2 and so on, and NaN for a
        missing cell. The frame is polars' if the data were, and otherwise pandas'.

        Rows that are equal come as one, and the rows' weights go to ``sample_weight``, also in the
        last step of a pipeline or inside a search. A note says so if it cannot take them.
    harmed
        The most that may be harmed, as a share of subjects. 1 assumes nothing.
    attrition
        ``"ignore"`` takes those lost to be like the rest of their arm, whatever their covariates.
        ``"trim"`` assumes only that treatment moves everyone's chance of being seen the same way,
        and bounds the share among those who would be seen in either arm.
    sensitivity
        Shares harmed at which to repeat each result. True stands for 0, 0.01, 0.02, 0.05, 0.1,
        0.2 and 1. If the data refute `harmed`, the report leads with the least that they allow.
    relative
        Take k as a fraction of the same subject's outcome under control, so that 0.3 is 30% higher,
        or with `lower_is_better` 30% lower. Outcomes must be 0 or more.
    method
        How the interval is found, as for `confidence_interval`. ``"auto"`` goes by the design and
        the sizes.
    observational
        Treatment was not assigned at random. Each row's chance of it is then fitted from the
        covariates and strata, which needs the ``learn`` extra, or is your estimate in `propensity`.
        Rows with a chance outside 0.02 to 0.98 are left out.
    propensity_model
        With `observational`, a classifier with scikit-learn's ``fit`` and ``predict_proba``, in
        place of the built-in fit. It is copied. A poor one needs a right outcome model.
    received
        The column of who took the treatment, where `arm` is what they were offered. It holds 0/1,
        no/yes or the arms' labels. The share is then of compliers.
    event
        The column of which times ended in the event, where the others are censored. It holds 0/1,
        false/true or no/yes. A dict such as ``{"CNSR": 0}`` gives the value that means an event.
    horizon
        With `event`, the time up to which the outcome counts.
    fill
        The value of a missing outcome, such as 0 where no purchase has no revenue.
    encoding
        That of a text file, or of a statistical file that does not state its own.
    labels
        What to call a column or an arm in words and plots, as ``{"V5": "pocket depth (mm)"}``.
    dependence
        ``"positive"`` also assumes that those who would do better in one arm tend to do better in
        the other. With ``harmed=1`` that is all that is assumed.
    ladder
        Also give the interval under each set of assumptions, weakest first, and then scenarios. If
        the data refute `harmed`, the report leads with no limit on harm.
    correlation
        Scenarios: the share if a subject's two outcomes had each of these rank correlations, above
        −1 and up to 0.9. They never replace the finding. A ladder's are 0, 0.5 and 0.8.
    quantiles
        Levels such as ``[0.5, 0.75]``, at which to give limits for quantiles of the gain.
    confounding
        With `observational`, a hidden cause may multiply or divide a subject's odds of treatment by
        up to this. The default, like 1, allows none.
    unit
        The outcome's unit, for words and plots.

    Warns
    -----
    TrialWarning
        For each alarm: the data disagree with the study as it was described.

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
    arguments, question = split_keywords(locals())
    with Progress() as progress:
        reading = read_sample(data, progress=progress, **arguments.reading)
        report = report_on(reading, arguments, question, real_path(data), progress)
    warn_of_alarms(report.alarms)
    return report


def split_keywords(keywords: Mapping[str, Any]) -> tuple[TrialArguments, TrialQuestion]:
    """Check the keywords of `analyze`, as those of `Trial` and those of `Trial.analyze`."""
    question = TrialQuestion.of(**{name: keywords[name] for name in QUESTION_KEYWORDS})
    rest = [name for name in keywords if name != "data" and name not in QUESTION_KEYWORDS]
    return TrialArguments.of({name: keywords[name] for name in rest}), question
