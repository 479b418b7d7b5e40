"""The exact finish: proves a plan optimal, or finds the one that is."""
