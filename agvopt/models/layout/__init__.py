"""Rows and tables on a real field."""
