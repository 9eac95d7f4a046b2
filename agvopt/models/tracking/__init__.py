"""The best movement of a tracker, found in two ways.

- `curves`: a rotation for each angle of the sun. It is quick enough to be chosen for every design
  of a search, and comes near the best without proving it (docs/methods/tracking.md).
- `timetable`: a rotation for each step of each day, for one design. It takes seconds, and comes
  with a bound on what any timetable could earn (docs/methods/tracking.md).
"""
