"""What both engines build on: compiling, the layout of a shop, timing, capacity, a heap and random numbers."""
