"""Predictions out of fold."""
