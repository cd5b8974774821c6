"""Distributions, refined level by level until their bounds converge."""
