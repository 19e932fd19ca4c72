"""Algorithm 1: partition the field, and choose each loop's flow."""
