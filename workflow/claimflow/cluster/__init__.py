"""Groupings learnt from the data."""
