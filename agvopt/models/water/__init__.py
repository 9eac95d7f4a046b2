"""Soil water and heat under the rows, after FAO Irrigation and Drainage Paper 56."""
