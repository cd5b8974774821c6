"""Fitted chances of treatment, for studies that did not assign it at random."""
