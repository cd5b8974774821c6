"""Cross-fitting: each fold is scored by certificates that the other folds chose."""
