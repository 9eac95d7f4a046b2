"""A yearly timetable: the best angle for each step of each day, for one design.

The problem is to earn the most within bounds on each crop's yield and on the energy. Only those
bounds tie the days together, so it is solved by column generation:

1. A table holds what each angle adds to revenue, energy and crop light in each step.
2. A price on each bound (a Lagrange multiplier) splits the year into days. Dynamic programming
   finds each day's best path through the angles, within the drive's speed and travel.
3. A linear program mixes the paths found so far, and its duals are the next prices. Any prices
   give an upper bound on the revenue, which proves how near the result is.
4. The mix is rounded to one path for each pattern: the days that share a path.

Read the files in this order:

- `drive`: the angles, steps and patterns that a timetable may use.
- `payoffs`: the table (step 1).
- `column_generation`: the entry point, `ScheduleOptimiser.solve`, which repeats steps 2 and 3.
- `path_kernel`: one day's path (step 2).
- `master_problem`: the linear program and the rounding (steps 3 and 4).
- `yield_envelope`: the planes by which a curved response enters that program.
- `branching`: branch and bound, where a few long patterns make the rounding costly.

`analysis/schedule/` sets the problem up from a study. docs/methods/tracking.md describes the
result.
"""
