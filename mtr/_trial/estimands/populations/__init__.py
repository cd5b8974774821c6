"""Whose share is bounded, with a file for each kind."""
