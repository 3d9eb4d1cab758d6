"""The HTML pages: they read results and draw, and never fit."""
