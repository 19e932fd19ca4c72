"""A grid of settings over many days: the grid, one run, the store, and the workers."""
