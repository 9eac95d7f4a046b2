"""Tracking curves: the best rotation for each angle of the sun, for every design of a search.

The problem is to earn the most while each crop reaches a target yield, within the speed and the
daily travel of the drive. Endless rows see the sun only through its angle across them, so a year
shrinks to 48 sun bins, and a curve is one rotation for each. Each date range has its own curve.

1. Each bin gets 16 candidate angles, and a table of the revenue and the crop's light for each.
2. A Lagrange multiplier prices the light, so that it can be added to the revenue.
3. Dynamic programming finds the path through the bins with the highest sum. Penalties on travel
   and on sharp swings keep it smooth, and the first is raised until the daily travel fits.
4. The multiplier is adjusted until the crop just meets its target, by the full light model.

Read the files in this order:

- `steering`: the entry point, `Steering.curves`. It cuts the year into date ranges, and calls the
  kernel for each crop.
- `drive_limits`: turns the drive's limits in time into limits on a curve.
- `steering_kernel`: the loop over designs, and the search for the multiplier (steps 2 and 4).
- `candidate_tables`: the candidate angles and their tables (step 1).
- `curve_choice`: one curve at one multiplier (step 3).

`light/curve_angles.py` defines a curve's knots. docs/methods/tracking.md says how near the curves
come to the best timetable.
"""
