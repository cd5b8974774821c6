"""Confidence intervals, with a file or folder for each method."""
