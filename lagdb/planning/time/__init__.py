"""Spans of time, zones, calendars, and the grid of slots."""
