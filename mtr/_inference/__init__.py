"""Sampling error: confidence intervals, and the test of the order."""
