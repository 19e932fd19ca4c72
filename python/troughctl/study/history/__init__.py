"""What the live service keeps of each step: the format, and its reader."""
