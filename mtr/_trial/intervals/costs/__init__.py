"""A confidence interval for the expectation of any cost of a subject's two outcomes."""
