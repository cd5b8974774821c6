"""`check_strategy`, its cases and its counterexamples."""
