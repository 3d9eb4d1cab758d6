"""Triangles, and reserving methods behind one interface."""
