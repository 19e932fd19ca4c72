"""How well the controller holds a real field, beside a tuned PI."""
