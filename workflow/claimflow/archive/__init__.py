"""Archives: writing, verifying, comparing and reproducing a set of results."""
