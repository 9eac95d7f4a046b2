"""Rows and tables on a real field.

`kernel` counts what fits an outline, `rows_on_field` calls it for a batch or for one design's plan,
and `planned_field` gives that plan to the light map. docs/methods/plant.md has the rule.
"""
