"""The exact finish, which the paper leaves open (III-E): proofs, and bounds above the Lagrangian dual's."""
