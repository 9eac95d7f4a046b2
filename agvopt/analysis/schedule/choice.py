"""How a tracker should move: by its best schedule, unless a simpler movement does as well."""

from dataclasses import dataclass, replace

import numpy as np

from agvopt.analysis.schedule.baselines import Baselines
from agvopt.analysis.schedule.bounds import Bounds
from agvopt.analysis.schedule.estimates import Judged, JudgedSolver
from agvopt.analysis.schedule.movement import Movement, richest
from agvopt.arrays import Bools
from agvopt.chain.products import CropYield, Energy
from agvopt.days import DAYS, CalendarSeries
from agvopt.models.tracking.timetable.column_generation import Solution
from agvopt.models.tracking.timetable.payoffs import REVENUE, Y_PV

AS_MUCH = 5e-4  # revenues that differ by a smaller share are shown as equal
# The most of their sales that days give up to follow the sun. Blocks gain about 0.4% by lying
# flatter under clouds.
_MOST_GIVEN_UP = 0.01
YIELD_SLACK = 5e-4  # below the very highest yield, which leaves the solver no margin for rounding
_SINGLE_PRECISION = 1e-6


@dataclass(frozen=True)
class Choice:
    """The chosen movement, with those that it was chosen from."""

    name: str  # "schedule", or the name of the baseline that does as well
    result: Movement
    file: Movement  # the result, or else the best that the file's steps can hold
    schedule: Movement  # the solver's, which comes nearest if it misses the bounds
    baselines: dict[str, Movement]
    bounds: Bounds
    solution: Solution
    upper_bound: float | None  # on the revenue, where the tables prove one
    sun_days: Bools  # [calendar day]: those on which the file follows the sun
    # Of the solver's schedule before any day was left to follow the sun; -inf if it misses a bound.
    blocks_revenue: float

    @property
    def met(self) -> bool:
        return not self.result.misses(self.bounds)


class Chooser:
    """Chooses between a tracker's best schedule and its windows of standard tracking.

    `windows` uses the built-in models, as a run does. The solver's chain judges what they suggest.
    """

    def __init__(self, solver: JudgedSolver, windows: Baselines) -> None:
        self.solver = solver
        self.windows = windows
        self.baselines = windows
        if windows.chain is not solver.chain:
            self.baselines = Baselines(solver.chain, windows.design)

    def choose(self, bounds: Bounds, aims: Bounds = ()) -> Choice:
        """The movement that earns most within the bounds.

        `aims` are least yields, which give way as far as they must for a schedule to meet the
        bounds.
        """
        choice = self._within(aims + bounds)
        needs_no_easing = choice.name == "standard" or not choice.schedule.misses(choice.bounds)
        if not aims or (choice.met and needs_no_easing):
            return choice
        window = choice.baselines["best_window"]
        st_hours = None if window.misses(choice.bounds) else window.st_hours
        without_aims = self._within(bounds)
        if not without_aims.met:
            return choice if choice.met else without_aims
        # The nearest schedule shows what is within reach. Failing that, the aims go back towards
        # what the bounds give.
        for share in (1.0, 0.75, 0.5, 0.25):
            eased = []
            for aim in aims:
                most = min(choice.schedule.table[aim.name][0], aim.limit)
                least = min(without_aims.result.table[aim.name][0], most)
                eased.append(
                    replace(aim, limit=float(least + share * (most - least)) - YIELD_SLACK)
                )
            found = self._within((*eased, *bounds), st_hours)
            if found.met:
                return found
        return without_aims

    def _within(self, bounds: Bounds, st_hours: float | None = None) -> Choice:
        """The choice within fixed bounds. `st_hours` is the best window, if that is known."""
        judged = self.solver.solve(bounds)
        schedule, sun_days = self._following_the_sun(judged, bounds)
        if st_hours is None:
            built_in = tuple(bound for bound in bounds if bound.name in self.windows.chain.metrics)
            st_hours = self.windows.best_window(built_in).st_hours
            assert st_hours is not None
        windows = {"standard": 24.0, "best_window": st_hours, "anti": 0.0}
        baselines = {name: self.baselines.window(hours) for name, hours in windows.items()}
        choice = Choice(
            name="schedule",
            result=schedule,
            file=schedule,
            schedule=schedule,
            baselines=baselines,
            bounds=bounds,
            solution=judged.solution,
            upper_bound=self._upper_bound(judged, schedule, bounds),
            sun_days=sun_days,
            blocks_revenue=-np.inf if judged.movement.misses(bounds) else judged.movement.revenue,
        )

        rival = richest(list(baselines.values()), bounds)
        if rival is None:
            return choice
        name = next(name for name, window in baselines.items() if window is rival)
        allowance = AS_MUCH * abs(rival.revenue) if name == "standard" else 0.0
        if choice.met and schedule.revenue > rival.revenue + allowance:
            return choice
        choice = replace(choice, name=name, result=rival)
        if choice.upper_bound is not None:
            of_blocks = judged.solution.upper_bound * (1 + _SINGLE_PRECISION)
            choice = replace(choice, upper_bound=max(choice.upper_bound, of_blocks, rival.revenue))
        if self.solver.planner.kind == "reactive" and not schedule.misses(bounds):
            return choice  # its file shows what its rule does
        series = self.baselines.rule.series(windows[name], self.solver.planner.moves.step_min)
        stepped = self._replayed(series)
        if richest([stepped, schedule], bounds) is schedule:
            return choice
        return replace(choice, file=stepped, sun_days=np.full(DAYS, name == "standard"))

    def _following_the_sun(self, judged: Judged, bounds: Bounds) -> tuple[Movement, Bools]:
        """The timetable that follows the sun on days when no crop needs help, and those days."""
        planner = self.solver.planner
        blocks = judged.movement
        unchanged = blocks, np.zeros(DAYS, dtype=bool)
        if planner.kind != "timetable" or blocks.misses(bounds):
            return unchanged
        farm = planner.chain.spec.farm
        seasons = np.array([crop.season() for crop in farm.crops])
        helped = np.array([judged.solution.weights[crop.span].any() for crop in planner.crops])
        sun_deg = self.baselines.rule.series(24.0, planner.moves.step_min).values.reshape(DAYS, -1)
        block_deg = blocks.series.values.reshape(DAYS, -1)
        pattern_revenue = planner.outcomes.of(judged.solution.paths)[:, REVENUE]
        day_revenue = (pattern_revenue / planner.moves.days)[planner.moves.pattern_of_day]
        while True:
            sun_days = ~np.any(seasons[helped], axis=0)
            if not sun_days.any():
                return unchanged
            angles_deg = np.where(sun_days[:, None], sun_deg, block_deg)
            found = self._replayed(CalendarSeries(angles_deg.ravel(), planner.moves.step_min))
            missed = found.misses(bounds)
            if not missed:
                share = day_revenue[sun_days].sum() / max(day_revenue.sum(), 1e-12)
                allowance = _MOST_GIVEN_UP * share * abs(blocks.revenue)
                costs_more = blocks.revenue - found.revenue > allowance
                return unchanged if costs_more else (found, sun_days)
            # A crop that was just served by the blocks may need them after all.
            short = {
                part.name
                for bound in missed
                for part in found.misses(tuple(self.solver.parts(bound)))
            }
            now_helped = helped | [
                any(name.endswith(f"_{key}") for name in short) for key in farm.crop_keys()
            ]
            if (now_helped == helped).all():
                return unchanged
            helped = now_helped

    def _upper_bound(self, judged: Judged, schedule: Movement, bounds: Bounds) -> float | None:
        """The most revenue of any schedule that follows the sun on the same days, if proven.

        The solver's bound is a sum over days, so the terms of those days are exchanged.
        """
        has_user_models = any(
            not self.solver.chain.giver_of(product).built_in for product in (Energy, CropYield)
        )
        if has_user_models or not judged.is_proven or schedule.misses(bounds):
            return None
        solution = judged.solution
        blocks = judged.movement
        energy_price = solution.weights[Y_PV] / solution.weights[REVENUE]
        more_y_pv = float(schedule.table["y_pv"][0] - blocks.table["y_pv"][0])
        exchanged = schedule.revenue - blocks.revenue + energy_price * more_y_pv
        return float(
            max(solution.upper_bound * (1 + _SINGLE_PRECISION) + exchanged, schedule.revenue)
        )

    def _replayed(self, series: CalendarSeries) -> Movement:
        return Movement.replayed(self.solver.chain, self.windows.design, series)
