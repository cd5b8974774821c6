"""The steps between a call and its report."""
