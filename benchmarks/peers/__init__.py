"""Other ways to pack, to measure the solver against."""
