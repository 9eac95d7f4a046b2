"""The four papers, worked out again with the product's own models.

A paper's conventions are only settings.
"""
