"""How a subject's two outcomes may go together, with a file for each kind."""
