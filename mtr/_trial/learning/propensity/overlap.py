"""Which rows of an observational study have counterparts in the other arm."""

from typing import NamedTuple

import numpy as np

from mtr._support.arrays import Bools, Floats
from mtr._support.phrases import quoted
from mtr._trial.sample.sample import Sample

# A row is left out if its chance of either arm is under the first of these. An arm that is rare
# would so lose nearly all rows, and its limit is the second times its share of the sample.
_LEAST_CHANCE, _LEAST_PART_OF_SHARE = 0.02, 0.2
# So many rows, those whose arm is most in doubt, are searched for a plane between the arms.
_ROWS_TO_SEPARATE = 2000


class ChanceLimits(NamedTuple):
    """The chances of treatment between which a row is kept (Crump and others, 2009)."""

    low: float
    high: float

    def hold(self, chances: Floats) -> Bools:
        """Tell which chances lie within the limits."""
        return (chances >= self.low) & (chances <= self.high)


def chance_limits(sample: Sample) -> ChanceLimits:
    """Return 0.02 and 0.98, or wider limits where an arm has under a tenth of the subjects."""
    masses = np.bincount(sample.arm, sample.masses)
    control, treated = (
        min(_LEAST_CHANCE, float(f"{_LEAST_PART_OF_SHARE * share:.1g}"))
        for share in masses / masses.sum()
    )
    return ChanceLimits(treated, 1 - control)


def separation(cause: str) -> ValueError:
    """Return the refusal of arms that are separated by what `cause` names."""
    return ValueError(
        f"The arms are separated completely by {cause}, so no subject has a counterpart in the "
        "other arm, and the effect of treatment cannot be told from that difference. Leave out any "
        "column that records the treatment, or that was measured after it. If a rule decided who "
        "was treated, these data cannot answer the question."
    )


def refuse_a_separating_covariate(sample: Sample) -> None:
    """Name a covariate in which the arms share no label, or whose ranges do not meet."""
    if sample.covariates is None:
        return
    columns = zip(sample.names.covariates, sample.covariates.T, sample.labelled, strict=True)
    for name, values, labelled in columns:
        control, treated = (values[sample.arm == arm] for arm in (0, 1))
        if np.isnan(control).any() and np.isnan(treated).any():
            continue
        control, treated = control[~np.isnan(control)], treated[~np.isnan(treated)]
        if labelled or not (len(control) and len(treated)):
            apart = not np.isin(control, treated).any()
        else:
            apart = control.max() < treated.min() or treated.max() < control.min()
        if apart:
            raise separation(f"the covariate {quoted(name)}")


def plane_separates(x: Floats, treated: Bools, chances: Floats) -> bool:
    """Tell whether some a + bᵀx is 1 or more for the treated, and −1 or less for control.

    That is complete separation in the sense of Albert and Anderson (1984).
    """
    from scipy.optimize import linprog

    nearest = np.argsort(np.abs(chances - 0.5), kind="stable")
    by_arm = [nearest[treated[nearest] == arm][: _ROWS_TO_SEPARATE // 2] for arm in (False, True)]
    tried = np.concatenate(by_arm)
    signed = (
        np.column_stack([np.ones(len(tried)), x[tried]]) * np.where(treated[tried], 1, -1)[:, None]
    )
    found = linprog(np.zeros(signed.shape[1]), -signed, -np.ones(len(tried)), bounds=(None, None))
    return bool(found.success)
