"""Weighted tardiness on parallel machines: arrays in, arrays out."""
