"""Why jobs are late, and what is probably not meant."""
