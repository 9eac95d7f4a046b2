"""A search with slow models: the built-in ones, corrected by what the slow ones have said, choose
their designs.
"""
