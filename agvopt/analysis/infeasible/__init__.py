"""Why no design of a search is feasible, and what would fix that."""
