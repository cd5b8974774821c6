"""The four choices that the built-in strategies make."""

import enum


class Rule(enum.Enum):
    """Which y an x takes: the largest or smallest, and whether it first aims at its threshold."""

    INF = (True, True)
    SUP = (False, True)
    LARGEST = (True, False)
    SMALLEST = (False, False)

    def __init__(self, largest: bool, aimed: bool) -> None:
        self.largest = largest
        self.aimed = aimed
