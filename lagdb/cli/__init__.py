"""The commands. Each imports its heavy modules only when it runs, so that all of them start quickly."""
