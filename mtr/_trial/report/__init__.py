"""Results as plain values and, apart from them, their words, plots and formats."""

import sys


def __getattr__(name: str) -> object:
    # Pickles of 0.1.0 look for the report's class under this folder's name.
    if name != "Report":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return sys.modules["mtr"].Report
