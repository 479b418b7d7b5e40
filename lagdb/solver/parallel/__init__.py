"""The engine for independent jobs on parallel machines, and the paper's method. It takes no new rules."""
