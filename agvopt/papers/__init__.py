"""The four papers, worked out again with agvopt's ordinary models.

A paper's conventions are only settings.
"""
