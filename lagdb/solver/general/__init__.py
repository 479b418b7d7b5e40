"""The general engine. It takes every rule."""
