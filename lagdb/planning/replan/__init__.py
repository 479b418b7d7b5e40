"""Calling the solver from the last plan, for a plant or for a scenario and its baseline."""
