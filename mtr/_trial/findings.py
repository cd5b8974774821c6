"""The figures of one study, at each k and each share harmed."""

from typing import Any, Literal, Self

import attrs
import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.arrays import Floats
from mtr._support.progress import Progress
from mtr._trial.intervals.crossfit.designed import Designed
from mtr._trial.intervals.crossfit.folds import split_count
from mtr._trial.intervals.curve import Estimator
from mtr._trial.report.results import Facts, Result, Sensitivity
from mtr._trial.study import Study


@attrs.frozen(eq=False)
class Findings:
    """The results at the share harmed that leads, and the table over other shares."""

    study: Study
    estimator: Estimator
    results: tuple[Result, ...]
    estimates: tuple[Bounds, ...]
    sensitivity: tuple[Sensitivity, ...]

    @classmethod
    def of(cls, study: Study, lead: float, progress: Progress) -> Self:
        """Deal the folds and fit the models once, for every k and share."""
        settings, ks = study.settings, study.settings.k
        progress.stage("Fitting the models" if study.sample.names.covariates else "Dealing folds")
        scorer = study.scorer(progress)
        estimator = Estimator(study.observed, scorer, settings.inclusive, settings.confidence, lead)
        informed = bool(study.sample.names.strata or study.sample.names.covariates)
        estimator.estimated = informed and estimator.crossfitted

        refuted = {share for share in settings.sensitivity if study.refutes(share)}
        if lead != settings.harmed:
            # The test that refuted it may have had dose arms, which this study has left out.
            refuted |= {settings.harmed}
        harms = sorted({lead, *settings.sensitivity} - refuted)
        progress.stage("Finding the confidence intervals")
        points, intervals = estimator.intervals(ks, harms)
        progress.stage("Finding the sample bounds")
        observed = [study.under(share).observed for share in harms]
        pairs = zip(observed, harms, strict=True)
        sample = np.array([one.bounds(ks, settings.inclusive, share) for one, share in pairs])
        sample = sample.swapaxes(1, 2)
        points = sample if points is None else points

        def row(share: float, ends: Floats) -> Sensitivity:
            at = harms.index(share)
            table = zip(ks.tolist(), sample[at].tolist(), ends[at].tolist(), strict=True)
            results = tuple(Result(k, low, high, Bounds(*pair)) for k, (low, high), pair in table)
            return Sensitivity(share, results, tuple(Bounds(*p) for p in points[at].tolist()))

        # To assume less cannot teach more, so each interval of the table holds the one before.
        lowest = np.minimum.accumulate(intervals[..., 0])
        nested = np.stack([lowest, np.maximum.accumulate(intervals[..., 1])], axis=-1)
        _, results, estimates = row(lead, intervals)
        rows = (
            Sensitivity(share, None, None) if share in refuted else row(share, nested)
            for share in settings.sensitivity
        )
        return cls(study, estimator, results or (), estimates or (), tuple(rows))

    @property
    def method(self) -> Literal["crossfit", "band", "none"]:
        """How the intervals were found."""
        if self.estimator.scorer is None:
            return "none"
        return "crossfit" if self.estimator.crossfitted else "band"

    @property
    def modelled(self) -> bool:
        """Whether a model was fitted."""
        scorer = self.estimator.scorer
        return isinstance(scorer, Designed) and scorer.units.predicted is not None

    def facts(self, options: dict[str, Any], left_out: list[str]) -> Facts:
        """Return what the report says of how its figures were reached."""
        study, scorer = self.study, self.estimator.scorer
        sample, rates = study.ends.sample, study.observed.rates or (1, 1)
        strata, clusters = (
            0 if codes is None else len(np.unique(codes))
            for codes in (sample.stratum, sample.cluster)
        )
        splits = split_count(sum(arm.size for arm in study.ends.rows))
        return Facts(
            options=options,
            method=self.method,
            splits=len(scorer.units.folds) if isinstance(scorer, Designed) else splits,
            strata=strata,
            clusters=clusters,
            mixed_clusters=study.assignment.mixed,
            weighted=sample.names.weights is not None,
            model=options.get("model") if self.modelled else None,
            predicted=self.modelled,
            left_out=tuple(left_out),
            levels=sample.names.levels,
            asked_harmed=study.settings.harmed,
            fuller_arm=None if rates[0] == rates[1] else sample.names.arms[rates[0] < rates[1]],
            lowest_harmed=study.ends.observed.violation,
        )
