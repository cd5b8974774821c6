"""The rules: which atom comes next and what it costs, and the proofs of the bounds."""
