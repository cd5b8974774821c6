"""Several reports side by side: their plain values, their page and their plot."""
