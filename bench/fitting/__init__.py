"""How well a plant fitted to a log predicts other days."""
