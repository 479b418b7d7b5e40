"""Plants: job shops from the literature, and generated everyday plants."""
