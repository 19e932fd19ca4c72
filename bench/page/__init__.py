"""Writes measured tables into the pages of the manual."""
