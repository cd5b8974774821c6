"""What the exact limits say of themselves in a report's paragraph of methods."""

from collections.abc import Sequence

from mtr._trial.intervals.crossfit.citation import cross_fitting
from mtr._trial.sample.account import Statement

_BUEHLER = (
    "Buehler RJ (1957). Confidence intervals for the product of two binomial parameters. Journal "
    "of the American Statistical Association 52(280), 482–493."
)
_HODGES = (
    "Hodges JL (1958). The significance probability of the Smirnov two-sample test. Arkiv för "
    "Matematik 3(5), 469–486."
)
_NEWCOMBE = (
    "Newcombe RG (1998). Interval estimation for the difference between independent proportions: "
    "comparison of eleven methods. Statistics in Medicine 17(8), 873–890."
)

EACH_END_APART = Statement(
    "Each end is a one-sided limit with half of the chance of error, and holds at each k "
    "separately."
)
SMIRNOV_LOWER_END = Statement(
    "The lower end is an exact limit on Makarov's lower bound, valid at any sample size, found by "
    "inverting the one-sided two-sample Kolmogorov–Smirnov test (Hodges, 1958) at the least "
    "favourable pair of distributions.",
    (_HODGES,),
)
NOT_A_DIFFERENCE = Statement(
    "At a k where a gain is not simply the step from the worse value to the better, the share is "
    "no such difference. There a limit from the Kolmogorov–Smirnov statistic (Hodges, 1958) takes "
    "the place of Buehler's, unless the definition of a gain already settles that end.",
    (_HODGES,),
)


def buehler_lower_end(declared: bool) -> Statement:
    """Describe the lower end for an outcome with two values, `declared` or merely seen."""
    reason = "The outcome is binary" if declared else "The samples show only two values"
    return Statement(
        f"{reason}, so the lower end is Buehler's (1957) exact limit for the difference of two "
        "proportions, with tables ranked by Newcombe's (1998) score limit.",
        (_BUEHLER, _NEWCOMBE),
    )


def upper_end(differences: Sequence[bool], splits: int | None = None) -> Statement:
    """Describe the upper end, which is cross-fitted if it has `splits`.

    `differences` tells for each share harmed whether it is instead a limit on p₁ − p₀.
    """
    buehler = "With no one harmed, the upper end is the same kind of limit for that difference."
    if all(differences):
        return Statement(buehler)
    subject = f"{buehler} With some harmed, it" if any(differences) else "The upper end"
    if splits is None:
        return Statement(
            f"{subject} is an exact limit on Makarov's upper bound, from the Kolmogorov–Smirnov "
            "statistic with the arms' roles reversed (Hodges, 1958), and makes no use of any "
            "assumption about harm.",
            (_HODGES,),
        )
    return cross_fitting(splits, subject)
