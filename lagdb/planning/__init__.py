"""From shop records to a solver problem, and from a solution back to timestamps. No I/O."""
