"""Local search from the best designs that a search has found so far."""
