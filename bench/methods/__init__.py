"""ALADIN, bi-level ALADIN and ADMM, side by side."""
