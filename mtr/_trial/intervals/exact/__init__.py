"""Confidence limits that hold at any size, for independent and unweighted rows."""
