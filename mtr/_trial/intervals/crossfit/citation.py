"""What both kinds of cross-fitting say of themselves."""

from mtr._trial.design.account import Statement

_JI_LEI_SPECTOR = (
    "Ji W, Lei L, Spector A (2023). Model-agnostic covariate-assisted inference on partially "
    "identified causal effects. arXiv:2310.08115."
)


def cross_fitting(splits: int) -> Statement:
    """Say how the intervals were estimated."""
    averaged = f" and averaged over {splits} random splits" if splits > 1 else ""
    return Statement(
        "They hold in large samples, at each k separately, and come from the dual form of the "
        f"bounds (Ji, Lei and Spector, 2023), estimated by five-fold cross-fitting{averaged}.",
        (_JI_LEI_SPECTOR,),
    )
