"""The dual side of the solver: prices on capacity, and the bound that they give."""
