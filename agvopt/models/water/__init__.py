"""Soil water and heat under the rows, after FAO Irrigation and Drainage Paper 56.

`reference_et` works out each day's demand, `parameters` has the crops and soils, and `season` runs
the balance of `balance_kernel` for one crop and year. docs/methods/water.md has the method.
"""
