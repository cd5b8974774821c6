"""The paper: measures, couplings, strategies and bounds. It knows nothing of trials."""
