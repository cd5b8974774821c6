"""Numbers as the report writes them."""

_MOST_DECIMALS = 4


def percent(share: float) -> str:
    """Write a share to a tenth of a percent, or finer where that would pass for none or all."""
    if share <= 0 or share >= 1:
        return "0%" if share <= 0 else "100%"
    for decimals in range(1, _MOST_DECIMALS + 1):
        text = f"{100 * share:.{decimals}f}"
        if 0 < float(text) < 100:
            return f"{text}%"
    return "<0.0001%" if share < 0.5 else ">99.9999%"


def span(ends: tuple[float, float]) -> str:
    """Write two shares as a range."""
    return f"{percent(ends[0])} to {percent(ends[1])}"


def level(confidence: float) -> str:
    """Write a confidence level as the user gave it."""
    return f"{100 * confidence:.15g}%"


def number(value: float) -> str:
    """Write an outcome or a k in full, without the last places that binary fractions add."""
    return f"{value + 0.0:.0f}" if 1e15 <= abs(value) < 1e16 else f"{value + 0.0:.15g}"
