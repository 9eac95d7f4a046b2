"""A study's evaluators, in the order that their products ask for."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from typing import Any

import numpy as np

from agvopt.arrays import Columns, Ints, take
from agvopt.chain import guard, own_results, wiring
from agvopt.chain.batch import Batch
from agvopt.chain.constraints import constraints_of
from agvopt.chain.designs import OWN_RESULTS, DesignSpace, buildable
from agvopt.chain.evaluator import Evaluator, Plugins
from agvopt.chain.metrics import columns_of, named_in
from agvopt.chain.products import Baseline, Rotation
from agvopt.chain.site_data import SiteData, sky_key
from agvopt.chain.stand_ins import PluginRecord, StandIn
from agvopt.models.light.periods import Periods
from agvopt.models.mountings import MOUNTINGS, Mounting
from agvopt.paths import without_folders
from agvopt.study.schema import StudySpec
from agvopt.study.variables import LEAST_PREMIUM, PREMIUM

# Strip arrays of this many designs and periods stay in the processor's cache.
_CHUNK_PERIODS = 6144
_YEARS_FOR_P90 = 10
# These decide columns and constraints.
_NAMING_TABLES = {"site", "array", "design", "farm", "objectives", "constraints", "rules"}


class Chain:
    """Every metric of batches of designs. It reads no files. `evaluators.chain_for` makes one."""

    def __init__(
        self,
        spec: StudySpec,
        site: SiteData,
        evaluators: Sequence[Evaluator],
        reference_results: dict[str, bytes] | None = None,
    ) -> None:
        self.spec = spec
        self.site = site
        self.skies = site.skies_of(spec)
        self.baselines: dict[str, Baseline] = {}  # by the reference plant's orientation
        # What users' models gave for each of those. A model is not run again on a plant that is
        # here.
        self.reference_results = {} if reference_results is None else reference_results
        # The same, of the study that `changed` started from. They belong with the designs that it
        # has evaluated.
        self._earlier_reference_results: dict[str, bytes] = {}
        # Evaluators and mountings that have passed that check, and whether on one design, which
        # proves less.
        self._independent: set[tuple[str, str, bool]] = set()
        self._arrange(evaluators)
        self._name_columns()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_derived": {}}

    @property
    def plugins(self) -> Plugins:
        return tuple(type(one) for one in self.evaluators if not one.built_in)

    @property
    def slow(self) -> bool:
        return any(one.slow for one in self.evaluators)

    def giver_of(self, product: type) -> Evaluator:
        return next(one for one in self.evaluators if product in one.gives)

    def evaluate(self, designs: Columns) -> Columns:
        """The designs' variables, metrics and "feasible".

        A design that an evaluator rejects gets no metrics.
        """
        chunk = 1 if self.slow else max(_CHUNK_PERIODS // max(len(self.periods.ground), 4), 64)
        table = self.blank_table(designs)
        for code, mounting in enumerate(MOUNTINGS):
            chosen = np.flatnonzero(designs["orientation"] == code)
            for first in range(0, len(chosen), chunk):
                index = chosen[first : first + chunk]
                self._enter(table, index, self.run(mounting, take(designs, index)))
        return self._judged(table)

    def inspect(self, designs: Columns) -> tuple[Columns, Batch]:
        """For some designs of one mounting: what `evaluate` gives, and the batch with all of their
        products.
        """
        table = self.blank_table(designs)
        batch = self.run(MOUNTINGS[designs["orientation"][0]], dict(designs))
        self._enter(table, np.arange(len(designs["orientation"])), batch)
        return self._judged(table), batch

    def recall(self, table: Columns) -> Batch:
        """The products of evaluated designs of one mounting that can be built.

        No user's model runs.
        """
        return self.recalling().run(MOUNTINGS[table["orientation"][0]], dict(table))

    def run(self, mounting: Mounting, designs: Columns, is_reference: bool = False) -> Batch:
        """Pass one batch down the chain.

        What comes back holds the designs that no evaluator rejected.
        """
        return self.run_through(self._order, Batch(self, mounting, designs, is_reference))

    def evaluators_after(self, evaluator: Evaluator) -> list[Evaluator]:
        """Those that run later than this one, in their order."""
        return self._order[self._order.index(evaluator) + 1 :]

    def run_through(self, evaluators: Sequence[Evaluator], batch: Batch) -> Batch:
        """`run`, for some of the evaluators, on a batch that holds what they need."""
        mounting = batch.mounting
        is_reference = batch.is_reference
        for evaluator in evaluators:
            batch.running = evaluator
            rejected = len(batch.rejected)
            if evaluator.built_in:
                evaluator.evaluate(batch)
            else:
                trial = evaluator.name, mounting.name, len(batch) == 1
                untried = not (
                    evaluator.per_design
                    or evaluator.slow
                    or is_reference
                    or trial in self._independent
                )
                guard.run_own(evaluator, batch, untried)
                if untried:  # what passes in a batch needs no check on one design
                    self._independent |= {trial, (evaluator.name, mounting.name, True)}
            if len(batch.rejected) > rejected:
                batch = batch.take(np.flatnonzero(~np.isin(batch.places, list(batch.rejected))))
                if not len(batch):
                    break
        batch.running = None
        return batch

    def warnings(self, batch: Batch | None = None) -> list[str]:
        """What is doubtful in the study, or in the one design of a batch."""
        found = list(self.site.warnings) if batch is None else []
        for evaluator in self.evaluators:
            try:
                found += [without_folders(str(text)) for text in evaluator.warnings(batch)]
            except Exception as error:
                if evaluator.built_in:
                    raise
                found.append(
                    f"Model {evaluator.name!r} could not give its warnings: "
                    f"{guard.in_words(error)}."
                )
        if batch is None and any(
            one.yearly and f"{name}_p90" in self.metrics for name, one in self.metrics.items()
        ):
            years = len(self.skies)
            stand = "1 weather year stands" if years == 1 else f"{years} weather years stand"
            advice = (
                f" Lenders ask for at least {_YEARS_FOR_P90}." if years < _YEARS_FOR_P90 else ""
            )
            figure = "each figure for 9 of 10 weather years (the _p90 columns)"
            found.append(
                f"Only {stand} behind {figure}, and it covers no other uncertainty.{advice}"
            )
        return found

    def replace(self, evaluator: Evaluator) -> "Chain":
        """The chain with this evaluator in the place of whichever gave the same products."""
        going = [one for one in self.evaluators if set(one.gives) & set(evaluator.gives)]
        kept = [
            evaluator if one in going[:1] else one
            for one in self.evaluators
            if one not in going[1:]
        ]
        chain = self.with_evaluators(kept if going else [*kept, evaluator])
        if any(one.metrics for one in (evaluator, *going)) and [evaluator.metrics] != [
            one.metrics for one in going
        ]:
            chain._name_columns()
        chain._keeps_own_results = self._keeps_own_results or not evaluator.built_in
        # The reference plant follows the sun, however the designs move.
        if set(evaluator.gives) - {Rotation}:
            chain.baselines = {}
            chain.reference_results = {}
        return chain

    def changed(self, spec: StudySpec, site: SiteData | None = None) -> "Chain":
        """The chain of a study that differs in some values, with the same weather and prices unless
        `site` is given.

        Only the evaluators that read a changed table are built again.
        """
        old = vars(self.spec)
        new = vars(spec)
        # A site can hold DataFrames, which have no plain equality, so another object counts as
        # changed.
        tables = {
            name
            for name, table in new.items()
            if table is not old[name] and (name == "site" or table != old[name])
        }
        if site is None and tables & {"site", "farm"} and sky_key(spec) != sky_key(self.spec):
            site = self.site.with_same_sun()
        other_sky = site is not None
        chain = copy(self)
        chain.spec = spec
        chain.site = site or self.site
        chain._derived = {}
        chain.skies = chain.site.skies_of(spec)
        renewed = {
            id(one): one.rebuilt(spec, chain.site)
            for one in self.evaluators
            if other_sky or tables.intersection(one.reads or tables)
        }
        chain.evaluators, chain._order = (
            [renewed.get(id(one), one) for one in kept] for kept in (self.evaluators, self._order)
        )
        if any(
            any(one.periods())
            for one in (*renewed.values(), *(one for one in self.evaluators if id(one) in renewed))
        ):
            chain._gather_periods()
        if any(id(one) in renewed for one in self.up_to(Baseline).evaluators):
            chain._earlier_reference_results = (
                self._earlier_reference_results | self.reference_results
            )
            chain.baselines = {}
            can_run_models = any(
                not issubclass(kind, StandIn) for kind in self.up_to(Baseline).plugins
            )
            chain.reference_results = (
                {} if can_run_models else dict(chain._earlier_reference_results)
            )
        if tables & _NAMING_TABLES or len(chain.skies) != len(self.skies):
            chain.constraints = constraints_of(spec)
            if _names_in(spec) != _names_in(self.spec) or len(chain.skies) != len(self.skies):
                chain._name_columns()
        return chain

    def with_evaluators(self, evaluators: Sequence[Evaluator]) -> "Chain":
        """Other evaluators for the same study, columns and reference plant."""
        chain = copy(self)
        chain._arrange(evaluators)
        return chain

    def up_to(self, product: type) -> "Chain":
        """Only the evaluators that it takes to make one product."""

        def shortened() -> list[Evaluator]:
            before = wiring.predecessors([type(one) for one in self.evaluators])
            wanted = [self.evaluators.index(self.giver_of(product))]
            for at in wanted:
                wanted += before[at].difference(wanted)
            return [self.evaluators[at] for at in sorted(wanted)]

        return self._derive(product, shortened)

    def recalling(self, only_slow: bool = False) -> "Chain":
        """The chain for designs that have been evaluated: what users' models gave is read from
        their table.
        """
        if not self.plugins:
            return self

        def recalled() -> Iterable[Evaluator]:
            replaced = (
                self.slow_evaluators()
                if only_slow
                else [one for one in self.evaluators if not one.built_in]
            )
            for one in self.evaluators:
                yield (
                    PluginRecord.of(type(one)).stand_in()(self.spec, self.site)
                    if one in replaced
                    else one
                )

        chain = self._derive(only_slow, recalled)
        if (
            not only_slow
            and self._earlier_reference_results.keys() - chain.reference_results.keys()
        ):
            chain.reference_results = self._earlier_reference_results | self.reference_results
            # not shared with this chain, whose models may give its reference plant other values
            chain.baselines = {}
        return chain

    def slow_evaluators(self, replaceable: bool = False) -> list[Evaluator]:
        """The slow ones, and those that cannot run without them, since they need a product of the
        user's own kind.

        With `replaceable`, a user's giver of a built-in product counts as slow too.
        """
        found: list[Evaluator] = []
        stored = set(own_results.REPLACEABLE.values())
        for one in (one for one in self._order if not one.built_in):
            unstored = {kind for other in found for kind in other.gives} - stored
            if (
                one.slow
                or unstored.intersection(one.needs)
                or (replaceable and stored.intersection(one.gives))
            ):
                found.append(one)
        return found

    def columns_filled_by(self, evaluator: Evaluator) -> list[str]:
        """The metrics that a user's evaluator puts, with one for each crop where it has such."""
        if evaluator.name not in self._filled:
            columns = columns_of(self.spec, evaluator.metrics, several_years=False)
            forms = {
                f"{one.name}_{form}" for one in columns if one.yearly for form in ("p90", "worst")
            }
            self._filled[evaluator.name] = [one.name for one in columns if one.name not in forms]
        return self._filled[evaluator.name]

    def own_results_of(self, batch: Batch) -> list[bytes]:
        """A cell of `OWN_RESULTS` for each design of a batch that has run."""
        given = (kind for one in self.evaluators if not one.built_in for kind in one.gives)
        kinds = [kind for kind in given if kind in own_results.REPLACEABLE.values()]
        return (
            own_results.encoded([batch[kind] for kind in kinds], len(batch)) if len(batch) else []
        )

    def _arrange(self, evaluators: Sequence[Evaluator]) -> None:
        self.evaluators = list(evaluators)
        self._order = [
            self.evaluators[at] for at in wiring.running_order([type(one) for one in evaluators])
        ]
        self._derived: dict[object, Chain] = {}
        self._gather_periods()

    def _gather_periods(self) -> None:
        """All that evaluators ask for, as one walk of the light, and where each one's part lies in
        it.
        """
        self.periods = Periods()
        self.period_places = {}
        for asked in dict.fromkeys(one.periods() for one in self.evaluators):
            if any(asked):
                before = self.periods
                self.periods = self.periods.followed_by(asked)
                self.period_places[asked] = list(
                    map(slice, map(len, before), map(len, self.periods))
                )

    def _name_columns(self) -> None:
        kinds = [type(one) for one in self.evaluators]
        self.space = DesignSpace(self.spec)
        self.constraints = constraints_of(self.spec)
        self.metrics = wiring.metrics_of(self.spec, kinds, several_years=len(self.skies) > 1)
        self._keeps_own_results = any(not kind.built_in and not kind.runs_last for kind in kinds)
        self._filled: dict[str, list[str]] = {}

    def _derive(self, key: object, evaluators: Callable[[], Iterable[Evaluator]]) -> "Chain":
        if key not in self._derived:
            self._derived[key] = self.with_evaluators(list(evaluators()))
        return self._derived[key]

    def blank_table(self, designs: Columns) -> Columns:
        """The table of some designs, with no metrics yet."""
        names = [*self.space.columns, *self.metrics]
        count = len(designs["orientation"])
        table = {
            "orientation": designs["orientation"],
            **dict(zip(names, np.full((len(names), count), np.nan), strict=True)),
        }
        for name in designs.keys() & {*self.space.columns, "axis_height_m"}:
            table[name][:] = designs[name]
        table[PREMIUM][table[PREMIUM] == LEAST_PREMIUM] = np.nan
        table["feasible"] = np.zeros(count, dtype=bool)
        return (
            table | {OWN_RESULTS: np.full(count, b"", dtype=object)}
            if self._keeps_own_results
            else table
        )

    def _enter(self, table: Columns, index: Ints, batch: Batch) -> None:
        """Write a batch's results into the rows that it came from."""
        rows = index[batch.places]
        for name, values in batch.metrics.items():
            table[name][rows] = values
        if self._keeps_own_results:
            table[OWN_RESULTS][rows] = np.array(self.own_results_of(batch), dtype=object)
            for place in batch.failed:
                table[OWN_RESULTS][index[place]] = own_results.rejection(batch.rejected[place])

    def _judged(self, table: Columns) -> Columns:
        table["feasible"] = buildable(table)
        for constraint in self.constraints:
            table["feasible"] &= constraint.met(table)
        return table


def _names_in(spec: StudySpec) -> tuple[object, ...]:
    """All of a study that decides its columns."""
    return [crop.name for crop in spec.farm.crops], spec.design_columns(), named_in(spec)
