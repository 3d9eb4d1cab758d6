"""Models behind one interface, and the rating plans made from them."""
