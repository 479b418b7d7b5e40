"""Gets the kernels ready before a run needs them."""
