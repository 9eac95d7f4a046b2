"""Users' functions as evaluators."""
