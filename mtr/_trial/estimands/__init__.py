"""What is asked: which gain, of whom, and under which assumption."""
