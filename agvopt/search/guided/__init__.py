"""A search with slow models, whose designs the built-in models choose.

Those are corrected by what the slow models have said so far.
"""
