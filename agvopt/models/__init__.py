"""The physical and financial models: arrays in, arrays out, and no files.

In the order in which a design meets them:

- `sky`, `terrain`: weather as samples of sun and light, on a slope.
- `mountings`, `rows`, `module_layouts`, `land`: the rows' geometry, and the land that they leave.
- `field`, `layout`: rows on a finite field.
- `rotation`, `tracking`: how rows move, and how they best would.
- `light`: light on the modules and on the ground.
- `energy`, `ageing`: from light to power.
- `crops`, `darkest_strip`, `water`: from light and water to yield.
- `finance`: cash flows and their returns.

`compiled`, `kernel_cache` and `cores` compile, cache and run the numba kernels.

A shape in square brackets, such as [design, strip], names an array's axes. A strip is one of the
equal parts of the ground between two rows, and a calendar day counts through a leap year from 0.
"""
