"""Beam search (Ow and Morton, 1988) over the order in which interchangeable machines take up jobs."""
