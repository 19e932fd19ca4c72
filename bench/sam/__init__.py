"""Whole days and years beside NREL SAM."""
