"""The solver's problem for a plant, without the jobs that cannot be planned."""
