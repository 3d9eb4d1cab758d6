"""Reading, cleaning, reconciling and simulating the tables."""
