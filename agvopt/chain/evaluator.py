"""The form that every model has, built-in or a user's."""

import re
from typing import Any, ClassVar

from pydantic import BaseModel, ValidationError

from agvopt.chain.batch import Batch
from agvopt.chain.metrics import Metric
from agvopt.chain.site_data import SiteData
from agvopt.errors import nearest_hint
from agvopt.models.light.periods import Periods
from agvopt.study.schema import StudySpec
from agvopt.study.values import KeyFault, first_fault
from agvopt.study.variables import Variable


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


class Evaluator:
    """One model of a chain.

    It reads some products of a batch of designs, and makes other products and metrics.
    """

    # in messages and in [models.NAME]; by default the class's, as `irrigated_wheat`
    name: ClassVar[str]
    variables: ClassVar[tuple[Variable, ...]] = ()  # the design variables that it brings
    metrics: ClassVar[tuple[Metric, ...]] = ()  # the columns that it fills
    needs: ClassVar[tuple[type, ...]] = ()  # the products that it reads
    # the products that it makes; a built-in giver of one makes way
    gives: ClassVar[tuple[type, ...]] = ()
    # the study's tables that it depends on; all of them if none is named
    reads: ClassVar[tuple[str, ...]] = ()
    # whether it gets one design at a time, in processes, and only a few of them
    slow: ClassVar[bool] = False
    # a slow model resumes only runs of its own version; by default, a hash of its code
    version: ClassVar[str] = ""
    Settings: ClassVar[type[BaseModel] | None] = None  # checks its [models.NAME] table

    built_in: ClassVar[bool] = False
    # after every evaluator that comes before it in the list, to see their metrics
    runs_last: ClassVar[bool] = False
    # whether it cannot see the other designs of a batch, and so needs no check
    per_design: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = snake_case(cls.__name__)

    def __init__(self, spec: StudySpec, site: SiteData) -> None:
        """Work out all that no design changes."""
        self.spec, self.site, self.settings = spec, site, self.settings_in(spec)

    @classmethod
    def applies(cls, spec: StudySpec) -> bool:
        """Whether a study's chain has it."""
        return True

    def periods(self) -> Periods:
        """The stretches of weather that it will ask `Light.during` for.

        They are then walked in one pass.
        """
        return Periods()

    def evaluate(self, batch: Batch) -> None:
        """Put into the batch each product that it gives, and each of its metrics."""
        raise NotImplementedError(f"{type(self).__name__} has no `evaluate` method")

    def warnings(self, batch: Batch | None) -> list[str]:
        """What is doubtful in the study if `batch` is None, and else in the batch's one design."""
        return []

    def rebuilt(self, spec: StudySpec, site: SiteData) -> "Evaluator":
        """The same model for a study that differs in a table which it reads."""
        return type(self)(spec, site)

    @classmethod
    def settings_in(cls, spec: StudySpec) -> Any:
        """Its [models.NAME] table as an instance of `Settings`; None if it has no such class."""
        if cls.built_in:
            return None
        key = next(
            (key for key in spec.models if snake_case(key) == snake_case(cls.name)), cls.name
        )
        given = spec.models.get(key, {})
        known = cls.Settings.model_fields if cls.Settings else {}
        for name in given.keys() - known.keys():
            hint = nearest_hint(name, known) if known else "This model takes no settings."
            raise KeyFault(f"models.{key}.{name}", f"unknown key. {hint}")
        try:
            return cls.Settings.model_validate(given) if cls.Settings else None
        except ValidationError as error:
            name, message = first_fault(error)
            raise KeyFault(f"models.{key}.{name}".rstrip("."), message) from None


class BuiltIn(Evaluator):
    """An evaluator of agvopt's own. What it gives is not checked, and not stored with a run."""

    built_in = per_design = True


class Feature(BuiltIn):
    """A built-in evaluator that only some studies have, and its metrics with it."""

    feature: ClassVar[str]  # what a study needs for it, in words that follow "with"


Plugins = tuple[type[Evaluator], ...]  # a user's evaluators
