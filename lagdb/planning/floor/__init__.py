"""Started, pinned and frozen work, whose place is not the solver's to choose."""
