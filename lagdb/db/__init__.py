"""The database side: connecting, installing, reading a snapshot and publishing a run."""
