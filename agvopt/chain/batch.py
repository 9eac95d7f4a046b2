"""Some designs on their way through a chain."""

from copy import copy
from typing import Any, ClassVar, Protocol

import numpy as np

from agvopt.arrays import Bools, Columns, Floats, Ints, take
from agvopt.chain import user_results
from agvopt.chain.context import Context
from agvopt.chain.products import Product, taken
from agvopt.chain.site_data import SiteData
from agvopt.errors import nearest_hint
from agvopt.models.mountings import Mounting
from agvopt.paths import without_folders
from agvopt.study.schema import StudySpec


class Declaration(Protocol):
    """What a batch needs to know of the evaluator that is running on it."""

    name: ClassVar[str]
    needs: ClassVar[tuple[type, ...]]
    gives: ClassVar[tuple[type, ...]]
    built_in: ClassVar[bool]


class Batch:
    """Designs of one mounting, and all that is known of them so far."""

    def __init__(
        self, context: Context, mounting: Mounting, designs: Columns, is_reference: bool = False
    ) -> None:
        self.context = context
        self.mounting = mounting
        self.designs = designs  # each variable as [design]; NaN where the mounting has none
        # whether this is the ground-mounted plant that designs are compared with
        self.is_reference = is_reference
        self.metrics: Columns = {}  # those that have been put so far, as [design]
        self.products: dict[type, Any] = {}
        # of each design among those that the batch began with
        self.places: Ints = np.arange(len(designs["pitch_m"]))
        self.rejected: dict[int, str] = {}  # by those places
        self.failed: set[int] = set()  # those of them that a user's model rejected
        self.running: Declaration | None = None

    @property
    def spec(self) -> StudySpec:
        """Every key of the study."""
        return self.context.spec

    @property
    def site(self) -> SiteData:
        """The study's weather, prices and field."""
        return self.context.site

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, kind: type[Product]) -> Product:
        """A product.

        An evaluator may read only those that it `needs`, since they decide the chain's order.
        """
        if self.running is not None and kind not in self.running.needs:
            raise LookupError(
                f"it reads {getattr(kind, '__name__', kind)}, which is not among its `needs`"
            )
        return self.products[kind]

    def put(self, *products: object, **metrics: Floats) -> None:
        """Hand on products and metrics.

        A metric is [design], or [design, weather year] and then gets its mean.
        """
        evaluator = self.running
        assert evaluator is not None
        for product in products:
            kind = next((kind for kind in evaluator.gives if isinstance(product, kind)), None)
            if kind is None:
                raise TypeError(
                    f"it puts a {type(product).__name__}, which is not among its `gives`"
                )
            self.products[kind] = product if evaluator.built_in else self._checked_product(product)
        for name, values in metrics.items():
            self._put_metric(
                name, values if evaluator.built_in else self._checked_metric(name, values)
            )

    def reject(self, which: Bools, reason: str) -> None:
        """Give up on some designs.

        Later evaluators skip them, and they end infeasible, with no metrics.
        """
        assert self.running is not None
        rows = np.flatnonzero(np.broadcast_to(which, len(self)))
        for place in self.places[rows].tolist():
            self.rejected.setdefault(place, f"{self.running.name}: {without_folders(str(reason))}")
            if not self.running.built_in:
                self.failed.add(place)

    def take(self, index: Ints) -> "Batch":
        """Some of the designs, with all that is known of them."""
        part = copy(self)
        part.designs = take(self.designs, index)
        part.metrics = take(self.metrics, index)
        part.places = self.places[index]
        part.products = {kind: taken(product, index) for kind, product in self.products.items()}
        part.rejected = dict(self.rejected)
        part.failed = set(self.failed)
        return part

    def _put_metric(self, name: str, values: Floats) -> None:
        wanted = self.context.metrics
        if name not in wanted and name not in self.designs:
            return  # a rule's metric that this study does not name
        self.metrics[name] = (
            values
            if values.ndim == 1
            else values[:, 0]
            if values.shape[1] == 1
            else values.mean(axis=1)
        )
        if name in wanted and wanted[name].yearly:
            by_year = values.reshape(len(values), -1)
            if f"{name}_p90" in wanted:
                self.metrics[f"{name}_p90"] = np.quantile(by_year, 0.1, axis=1)
            if f"{name}_worst" in wanted:
                self.metrics[f"{name}_worst"] = by_year.min(axis=1)

    def _checked_product(self, product: object) -> object:
        spec = self.context.spec
        sizes = (
            len(self),
            len(spec.farm.crops),
            len(self.context.skies),
            spec.economics.lifetime_years,
        )
        product = user_results.completed(product, *sizes)
        for row, reason in user_results.impossible(product).items():
            self.reject(np.arange(len(self)) == row, reason)
        return product

    def _checked_metric(self, name: str, given: Any) -> Floats:
        assert self.running is not None
        declared = self.context.columns_of_model[self.running.name]
        if name not in declared:
            raise LookupError(
                f"it puts {name}, which is not among its `metrics`. {nearest_hint(name, declared)}"
            )
        axes = {"design": len(self), "weather year": len(self.context.skies)}
        return user_results.full(given, axes if np.ndim(given) > 1 else {"design": len(self)}, name)
