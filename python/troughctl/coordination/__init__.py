"""Ways to coordinate the agents."""
