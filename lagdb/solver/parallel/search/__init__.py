"""Improves feasible plans: simulated annealing, and beam search guided by the prices."""
