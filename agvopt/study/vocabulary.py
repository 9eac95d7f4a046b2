"""The names that a study may use beyond the schema's own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import ValidationInfo

from agvopt.study.variables import VARIABLES, WINDOW_PREFIX, Variable


class Budget(NamedTuple):
    """An algorithm's evaluations."""

    default: int
    most: int
    why_most: str


@dataclass(frozen=True)
class Vocabulary:
    """What the layers above tell the schema, as the context of its check.

    It holds no code, so a study pickles.
    """

    algorithms: Mapping[str, Budget]
    user_variables: tuple[Variable, ...] = ()  # that users' models bring
    variables: dict[str, Variable] = field(init=False)

    def __post_init__(self) -> None:
        of_users = {variable.name: variable for variable in self.user_variables}
        object.__setattr__(self, "variables", VARIABLES | of_users)

    def variable(self, name: str) -> Variable:
        """A window such as `st_hours_jan` is `st_hours`."""
        return self.variables["st_hours" if name.startswith(WINDOW_PREFIX) else name]


def vocabulary_in(info: ValidationInfo) -> Vocabulary:
    assert isinstance(info.context, Vocabulary), (
        "a study is checked with its vocabulary as the context"
    )
    return info.context
