"""What a run keeps of a user's evaluator, and the evaluator that replays its stored results."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

from agvopt.chain import user_results
from agvopt.chain.batch import Batch
from agvopt.chain.designs import USER_RESULTS
from agvopt.chain.evaluator import Evaluator
from agvopt.chain.metrics import Metric
from agvopt.chain.user_results import REPLACEABLE
from agvopt.errors import InputError
from agvopt.study.schema import StudySpec
from agvopt.study.variables import Variable


@dataclass(frozen=True)
class PluginRecord:
    """A user's evaluator, less its code."""

    name: str
    metrics: tuple[Metric, ...]
    variables: tuple[Variable, ...] = ()
    gives: tuple[str, ...] = ()  # the built-in products among those that it gives
    slow: bool = False
    version: str = ""
    is_metric: bool = False  # whether it came from `@agvopt.metric`

    @classmethod
    def of(cls, kind: type[Evaluator]) -> "PluginRecord":
        if issubclass(kind, ReplayedModel):
            return kind.record
        gives = tuple(name for name, product in REPLACEABLE.items() if product in kind.gives)
        return cls(
            kind.name, kind.metrics, kind.variables, gives, kind.slow, kind.version, kind.runs_last
        )

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "PluginRecord":
        metrics = tuple(
            Metric(**metric | {"worst_of": tuple(metric["worst_of"])})
            for metric in document["metrics"]
        )
        # An earlier release's variables have fields that are gone.
        known = {field.name for field in fields(Variable)}
        variables = tuple(
            Variable(**{name: value for name, value in variable.items() if name in known})
            for variable in document["variables"]
        )
        gives = tuple(document["gives"])
        return replace(cls(**document), metrics=metrics, variables=variables, gives=gives)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    def replayed(self) -> type["ReplayedModel"]:
        """An evaluator with the same declarations, which reads its results from a table."""
        traits = {
            "name": self.name,
            "metrics": self.metrics,
            "variables": self.variables,
            "runs_last": self.is_metric,
            "gives": tuple(map(REPLACEABLE.get, self.gives)),
            "record": self,
        }
        return type("ReplayedModel", (ReplayedModel,), traits)


class ReplayedModel(Evaluator):
    """Reads a user's model's products and metrics from rows of an evaluated table."""

    record: ClassVar[PluginRecord]
    per_design = True

    @classmethod
    def settings_in(cls, spec: StudySpec) -> None:
        return None

    def evaluate(self, batch: Batch) -> None:
        if self.gives and USER_RESULTS not in batch.designs:
            raise InputError(
                "plugin-missing",
                "model {model!r}: the run does not hold what it gives here.",
                "Add its {option.plugins}.",
                model=self.name,
            )
        # They were checked when the model gave them.
        batch.products |= {
            kind: user_results.decoded(batch.designs[USER_RESULTS], kind) for kind in self.gives
        }
        for name in batch.context.columns_of_model[self.name]:
            for column in {name, f"{name}_p90", f"{name}_worst"} & batch.context.metrics.keys():
                batch.metrics[column] = batch.designs.get(column, np.full(len(batch), np.nan))


def replayed(evaluator: Evaluator) -> Evaluator:
    """The `ReplayedModel` that takes the place of a user's evaluator."""
    return PluginRecord.of(type(evaluator)).replayed()(evaluator.spec, evaluator.site)
