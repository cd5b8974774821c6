"""The kinds of note that a report treats apart from the rest."""


class Doubt(str):
    """A note on something that can change the answer."""


class LeftOut(str):
    """A note on rows that the analysis does not use."""


class Unseen(LeftOut):
    """A note on rows without an outcome, which do count where attrition is trimmed."""
