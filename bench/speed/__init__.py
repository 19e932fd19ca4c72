"""How long a step takes, and what that depends on."""
