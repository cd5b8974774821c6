"""Sharp bounds on the share of subjects who gain more than k."""

__version__ = "0.1.0"
