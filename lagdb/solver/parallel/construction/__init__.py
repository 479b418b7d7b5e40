"""Builds feasible plans from nothing: dispatching rules, list scheduling, and packing into windows that end."""
