"""Designs as columns: how a user's values become them, and how they are shown."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from agvopt.arrays import Bools, Columns, Floats, Ints, take
from agvopt.errors import InputError
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.loading import StudyFile
from agvopt.study.schema import StudySpec
from agvopt.study.tables.design import read_orientation
from agvopt.study.variables import ALTERNATIVES, PAIRS, WINDOW_PREFIX, Variable

# What users' models gave for each design, or why they rejected it, as JSON: see `user_results`.
# Users never see it.
USER_RESULTS = "(own results)"

Evaluate = Callable[[Columns], Columns]  # from designs to their table


class DesignSpace:
    """The design variables of a study, its models' too.

    A batch of designs has a column for each, and "orientation" as places in `MOUNTINGS`. NaN is an
    unused variable, a break-even premium, or the one of a pair, such as the two heights, that is
    not given. Where neither a turn nor a bearing is given, the rows follow the field's longest
    edge. An evaluated table adds metrics and "feasible".
    """

    def __init__(self, spec: StudySpec) -> None:
        self.columns = spec.design_columns()
        self.variables = {name: spec.vocabulary.variable(name) for name in self.columns}

    def empty(self, orientation: Ints) -> Columns:
        """Designs with no values yet."""
        names = list(dict.fromkeys([*self.columns, *ALTERNATIVES]))
        return {"orientation": orientation} | dict(
            zip(names, np.full((len(names), len(orientation)), np.nan), strict=True)
        )

    def designs_in(self, table: Columns) -> Columns:
        """The designs of an evaluated table, without its results."""
        return {
            name: table.get(name, none) for name, none in self.empty(table["orientation"]).items()
        }


def orientation_code(name: str) -> int:
    """What the "orientation" column holds for a mounting."""
    return ORIENTATIONS.index(name)


def buildable(table: Columns) -> Bools:
    """Which rows of an evaluated table have metrics, since no evaluator rejected them."""
    return ~np.isnan(table["gcr"])


def empty_designs(study: StudyFile, orientation: Ints | None = None) -> Columns:
    return DesignSpace(study.spec).empty(
        np.empty(0, dtype=np.int64) if orientation is None else orientation
    )


def read_designs(
    study: StudyFile, given: Mapping[str, Any], count: int, unused: Collection[str] = ()
) -> Columns:
    """Complete designs from columns of the user's values.

    An absent value, unless `unused`, is the study's own.
    """
    designs = empty_designs(study, _read_orientations(study, given.get("orientation"), count))
    variable = study.spec.vocabulary.variable
    numbers = {
        name: _read_numbers(name, variable(name), given[name])
        for name in designs.keys() & given.keys() - {"orientation"}
    }
    for code in np.unique(designs["orientation"]):
        orientation = ORIENTATIONS[code]
        for name in (name for name in study.spec.variables_of(orientation) if name not in unused):
            wanting = designs["orientation"] == code
            for source, target in _sources(name):
                if source in numbers:
                    values, present = numbers[source]
                    _check_range(source, variable(source), values, wanting & present)
                    np.copyto(designs[target], values, where=wanting & present)
                    wanting &= ~present
            if wanting.any():
                designs[name][wanting] = _single_value(study, orientation, name)
    if not study.spec.farm.machine_width_m and not np.isnan(designs["passes"]).all():
        raise InputError("passes: there is no machine. Give farm.machine_width_m, or use pitch_m.")
    if (
        study.spec.field is None
        and (np.isnan(designs["azimuth_offset_deg"]) & np.isnan(designs["row_bearing_deg"])).any()
    ):
        raise InputError(
            "row_bearing_deg: there is no field to have an edge. Add [field], or give degrees."
        )
    return designs


def _sources(name: str) -> list[tuple[str, str]]:
    """The given columns that can fill a variable, best first, each with the column that it
    fills.
    """
    for pair in PAIRS:
        if name in pair:
            return [(one, one) for one in sorted(pair, key=lambda one: one != name)]
    return [(name, name), ("st_hours", name)] if name.startswith(WINDOW_PREFIX) else [(name, name)]


def _place(name: str, row: int, count: int) -> str:
    return name if count == 1 else f"{name}, row {row}"


def _read_orientations(study: StudyFile, given: Any, count: int) -> Ints:
    codes, names = (np.full(count, -1), []) if given is None else pd.factorize(pd.Series(given))
    indices = []
    for code, name in enumerate(names):
        try:
            indices.append(ORIENTATIONS.index(read_orientation(name)))
        except ValueError as error:
            raise InputError(
                f"{_place('orientation', int(np.argmax(codes == code)), count)}: {error}"
            ) from None
    if (codes < 0).any():
        choices = study.spec.design.orientation or ORIENTATIONS
        if len(choices) > 1:
            raise study.fault("design.orientation", _needs_one_value("orientation", choices[-1]))
        indices.append(ORIENTATIONS.index(choices[0]))
    return np.array(indices, dtype=np.int64)[codes]


def _read_numbers(name: str, variable: Variable, given: Any) -> tuple[Floats, Bools]:
    """A column's values, and where it has one. A break-even premium is present, as NaN."""
    column = given.to_numpy() if isinstance(given, pd.Series) else None
    if column is not None and column.dtype.kind in "fiu":
        return column.astype(np.float64), ~np.isnan(column)
    cells = list(given)
    values = np.full(len(cells), np.nan)
    present = np.zeros(len(cells), dtype=bool)
    for row, cell in enumerate(cells):
        if pd.isna(cell) is True:
            continue
        try:
            if not np.isscalar(cell):
                raise ValueError(
                    f"{cell!r} is not one value. Use evaluate_many for several designs."
                )
            values[row] = variable.read_domain(cell).low
            present[row] = True
        except ValueError as error:
            raise InputError(f"{_place(name, row, len(cells))}: {error}") from None
    return values, present


def _check_range(name: str, variable: Variable, values: Floats, used: Bools) -> None:
    wrong = (values < variable.least) | (values > variable.most) | np.isinf(values)
    for row in np.flatnonzero(
        used & (wrong | (values != np.floor(values)) if variable.whole else wrong)
    ):
        try:
            variable.read_value(values[row])
        except ValueError as error:
            raise InputError(f"{_place(name, int(row), len(values))}: {error}") from None


def _single_value(study: StudyFile, orientation: str, name: str) -> float:
    domain = study.spec.domain(orientation, name)
    if domain is None or domain.single is None:
        own = f"{orientation}." if name in study.spec.design.own(orientation) else ""
        raise study.fault(
            f"design.{own}{name}", _needs_one_value(name, f"{domain.high if domain else 5:g}")
        )
    return domain.single


def _needs_one_value(name: str, example: str) -> str:
    return (
        f"one design needs one value of it. Give one, like --set design.{name}={example}, "
        "or take a run's design with --pick DIR."
    )


def labelled(table: Columns) -> Columns:
    """A table as users see it: with orientations by name, and without what their models gave for
    agvopt's use.
    """
    shown = {name: values for name, values in table.items() if name != USER_RESULTS}
    return shown | {"orientation": np.array(ORIENTATIONS, dtype=object)[table["orientation"]]}


def evaluation_columns(table: Columns) -> Columns:
    return {"id": np.arange(len(table["orientation"])), **labelled(table)}


def front_columns(table: Columns, front: Ints) -> Columns:
    columns = {"id": front, **labelled(take(table, front))}
    del columns["feasible"]
    return columns


def frame(columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(columns, copy=False)
