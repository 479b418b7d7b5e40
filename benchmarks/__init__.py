"""Measurements of lagdb beside its peers. They are not tests, and are not installed."""
