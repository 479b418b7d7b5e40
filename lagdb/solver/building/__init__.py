"""Describes a plant step by step, in the words of its orders and machines. Times are clock slots."""
