"""A solution, back in names and timestamps."""
