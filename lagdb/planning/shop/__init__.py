"""A plant's records in slots: what jobs ask for, when machines work, and what waits for what."""
