"""What both kinds of cross-fitting say of themselves."""

from mtr._trial.sample.account import Statement

_JI_LEI_SPECTOR = (
    "Ji W, Lei L, Spector A (2023). Model-agnostic covariate-assisted inference on partially "
    "identified causal effects. arXiv:2310.08115."
)


def cross_fitting(splits: int, end: str | None = None) -> Statement:
    """Say how the intervals were estimated, or only the one `end` that opens the sentence."""
    if end is None:
        opening = "They hold in large samples, at each k separately, and come"
    else:
        opening = f"{end} holds in large samples, and comes"
    averaged = f" and averaged over {splits} random splits" if splits > 1 else ""
    return Statement(
        f"{opening} from the dual form of the bounds (Ji, Lei and Spector, 2023), estimated by "
        f"five-fold cross-fitting{averaged}.",
        (_JI_LEI_SPECTOR,),
    )
