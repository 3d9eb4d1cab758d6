"""Exhibits that describe the data before any model."""
