"""Chooses a field's features in a file, and unites them on a plane."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError
from shapely.geometry.base import BaseGeometry

from agvopt import limits
from agvopt.errors import InputError, nearest_hint
from agvopt.inputs.field import corners, projection
from agvopt.inputs.field.axes import is_north_first
from agvopt.inputs.field.features import Feature, Rings
from agvopt.inputs.field.files import read_layer
from agvopt.inputs.field.outline import Outline
from agvopt.inputs.field.rings import crosses_more_than, nested
from agvopt.inputs.field.shapes import outline_of, polygons_in
from agvopt.units import M2_PER_HA

_CRACK_M = 0.25
_INSIDE_FROM = 0.9  # of a feature's area
_COVERS_FROM = 0.99
_SLIVER_M = 1.0  # neighbours in a register, or drawn by hand, overlap by as much
_JITTER_M = 2.0  # a GPS track makes loops of this size
_MOST_LISTED = 12


@dataclass(frozen=True)
class ReadField:
    outline: Outline
    selected: list[Feature]
    excluded: list[Feature]
    warnings: list[str]


class OutlineFile:
    """One layer of a file. Its `features` are those that enclose an area.

    `near_deg` is the weather's longitude and latitude, which can tell the order of the axes.
    """

    def __init__(
        self,
        path: Path,
        layer: str | None,
        crs: str | None,
        axis_order: str | None = None,
        near_deg: tuple[float, float] | None = None,
    ) -> None:
        self.path = path
        self._layer = read_layer(path, layer)
        self.format = self._layer.format
        self.warnings = list(self._layer.warnings)
        self.crs = self._crs(crs)
        self._drawn = {
            one.number: one.shapes(self.crs.is_geographic) for one in self._layer.features
        }
        self._nested: dict[int, list[Rings]] = {}
        self.features = [one for one in self._layer.features if self._drawn[one.number]]
        if not self.features:
            sentences = ["it holds no polygon.", *self._layer.warnings, "Draw the field as one."]
            if any(one.lines for one in self._layer.features):
                sentences.insert(1, "A line counts only if it ends where it began.")
            raise self._fault(" ".join(sentences))
        self._north_first = (
            axis_order == "north-first" if axis_order else self._find_axis_order(near_deg)
        )

    def area_ha(self, feature: Feature) -> float:
        """On the ellipsoid."""
        areas = [
            [abs(projection.ELLIPSOID.polygon_area_perimeter(*ring.T)[0]) for ring in rings]
            for rings in self._in_degrees(feature)
        ]
        return sum(outer - sum(holes) for outer, *holes in areas) / M2_PER_HA

    def field(self, select: Any, exclude: Any, build_over: Any = None) -> ReadField:
        """The selected features less the excluded ones.

        `exclude = "all"` takes out every other that rows would cross.

        Rows may cross only features that are selected or named in `build_over`.
        """
        excluded = [] if exclude in (None, "all") else self._matching("exclude", exclude)
        chosen = self.features if select is None else self._matching("select", select)
        selected = _without(chosen, excluded)
        self._check_selection(selected, select is None)
        allowed = [] if build_over is None else self._matching("build_over", build_over)
        unnamed = self._near(selected, _without(self.features, selected + excluded + allowed))

        points = np.concatenate(
            [ring for one in selected for rings in self._in_degrees(one) for ring in rings]
        )
        centre = projection.centre_of(points)
        to_plane = projection.moving(projection.WGS84, projection.own_plane(centre))
        warnings = list(self.warnings)
        shapes = [self._on_plane(one, to_plane, warnings) for one in selected]
        self._refuse_large(shapes)
        if select == "all":
            self._refuse_nested(selected, shapes)
        whole = shapely.union_all(shapes)
        if len(shapes) > 1:
            whole = whole.buffer(_CRACK_M, join_style="mitre").buffer(-_CRACK_M, join_style="mitre")

        others = {one.number: self._on_plane(one, to_plane, []) for one in unnamed}
        # A farm's boundary, or a second copy of the field, is no obstacle.
        unnamed = [one for one in unnamed if not _lies_in(whole, others[one.number], _COVERS_FROM)]
        if exclude == "all":
            excluded = unnamed
        holes = [self._on_plane(one, to_plane, warnings) for one in excluded]
        apart = [
            one for one, hole in zip(excluded, holes, strict=True) if not hole.intersects(whole)
        ]
        if exclude != "all" and (idle := _without(apart, chosen)):
            warnings.append(
                f"field.exclude: {_named(idle)} outside the field, which changes nothing."
            )
        whole = whole.difference(shapely.union_all(holes)) if holes else whole
        if not polygons_in(whole):
            raise self._fault(
                "the selection has no area, or field.exclude covers it all. Select another feature."
            )
        self._refuse_crossed([one for one in unnamed if _reaches_into(others[one.number], whole)])

        names = ", ".join(dict.fromkeys(one.name for one in selected[:_MOST_LISTED] if one.name))
        grid = self.crs.to_wkt() if projection.is_metric_grid(self.crs, centre) else None
        outline = replace(
            outline_of(whole), name=names or self.path.stem, centre_deg=centre, grid=grid
        )
        return ReadField(
            outline, selected, excluded, [f"{self.path.name}: {one}" for one in warnings]
        )

    def _fault(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def _crs(self, given: str | None) -> CRS:
        stated = self._layer.crs
        try:
            crs = CRS(given or stated or "EPSG:4326").to_2d()
        except ProjError:
            crs = None
        if crs is None or not (crs.is_geographic or crs.is_projected):
            whose = f"field.crs: {given!r} is" if given else "its coordinate system is"
            raise self._fault(
                f'{whose} not one that is known. Give its code, like field.crs = "EPSG:25832".'
            )
        if given and stated and not _is_same(crs, stated):
            self.warnings.append(
                "field.crs takes the place of the coordinate system that the file states."
            )
        if not (given or stated) and self.format != "GeoJSON":
            self.warnings.append(
                "It states no coordinate system, so longitude and latitude on WGS 84 are assumed."
            )
        return crs

    def _find_axis_order(self, near_deg: tuple[float, float] | None) -> bool:
        points = np.array([self._drawn[one.number][0][0][0] for one in self.features])
        north_first, warning = is_north_first(points, self.crs, self._layer.follows_axes, near_deg)
        if warning:
            self.warnings.append(warning)
        return north_first

    @cached_property
    def _to_degrees(self) -> projection.Move:
        move = projection.moving(self.crs, projection.WGS84)
        return (lambda points: move(points[:, ::-1])) if self._north_first else move

    def _in_degrees(self, feature: Feature) -> list[Rings]:
        if feature.number not in self._nested:
            self._nested[feature.number] = nested(self._drawn[feature.number])
        shapes = self._nested[feature.number]
        moved = [[self._to_degrees(ring) for ring in rings] for rings in shapes]
        if all((np.abs(ring) <= [360, 90]).all() for rings in moved for ring in rings):
            return moved
        x, y = shapes[0][0][0]
        if self.crs.is_geographic and max(abs(x), abs(y)) <= 180:
            raise self._fault(
                f"its latitude of {y:g} is impossible. Check field.axis_order and field.crs."
            )
        kind = (
            "are not longitude and latitude"
            if self.crs.is_geographic
            else f"lie outside {self.crs.name}"
        )
        raise self._fault(
            f"its coordinates ({x:.0f}, {y:.0f}) {kind}. Name their system, like field.crs = "
            '"EPSG:25832".'
        )

    def _on_plane(
        self, feature: Feature, to_plane: projection.Move, warnings: list[str]
    ) -> BaseGeometry:
        polygons = [
            shapely.Polygon(to_plane(outer), list(map(to_plane, holes)))
            for outer, *holes in self._in_degrees(feature)
        ]
        if not all(shapely.is_valid(polygons)):
            self._refuse_tangled(feature, polygons)
            warnings.append(
                f"The edges of feature {feature.label} cross, and were repaired. Check its shape."
            )
            polygons = [
                part
                for one in polygons
                for part in polygons_in(shapely.make_valid(one, method="structure"))
            ]
        return polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)

    def _matching(self, key: str, wanted: Any) -> list[Feature]:
        found: dict[int, Feature] = {}
        for one in wanted if isinstance(wanted, list | tuple) else [wanted]:
            matches = (
                self._with_columns(key, one) if isinstance(one, Mapping) else self._called(one)
            )
            if not matches:
                raise self._fault(
                    f"field.{key}: no polygon matches {one!r}. It has {self._listed(self.features)}"
                )
            found |= {match.number: match for match in matches}
        return [found[number] for number in sorted(found)]

    def _called(self, wanted: str | int) -> list[Feature]:
        if wanted == "all":
            return self.features
        named = [one for one in self.features if one.name == wanted]
        named = named or [
            one
            for one in self.features
            if isinstance(wanted, str) and one.name.lower() == wanted.lower()
        ]
        return named or [one for one in self.features if str(one.number) == str(wanted)]

    def _with_columns(self, key: str, wanted: Mapping[str, Any]) -> list[Feature]:
        known = {str(name).lower(): name for one in self.features for name in one.columns}
        matches = self.features
        for column, values in wanted.items():
            if column.lower() not in known:
                hint = (
                    nearest_hint(column, map(str, known.values()))
                    if known
                    else "Give a number instead."
                )
                raise self._fault(f"field.{key}: it has no column {column!r}. {hint}")
            texts = set(map(_text, values if isinstance(values, list | tuple) else [values]))
            matches = [
                one for one in matches if _text(one.columns.get(known[column.lower()])) in texts
            ]
        return matches

    def _listed(self, features: Sequence[Feature]) -> str:
        shown = "; ".join(
            f"{one.label} ({self.area_ha(one):.2f} ha)" for one in features[:_MOST_LISTED]
        )
        more = len(features) - _MOST_LISTED
        return shown + (
            f"; and {more:,} more, which `agvopt field FILE --list` shows." if more > 0 else "."
        )

    def _check_selection(self, selected: list[Feature], by_default: bool) -> None:
        if not selected:
            raise self._fault("field.exclude takes out every selected feature. Exclude fewer.")
        if by_default and len(selected) > 1:
            raise self._fault(
                f"it has {len(selected):,} features: {self._listed(selected)} "
                'Give a name, a number, a list of them or "all" as field.select.'
            )
        vertices = sum(
            len(ring) - 1 for one in selected for rings in self._drawn[one.number] for ring in rings
        )
        if vertices > limits.OUTLINE_VERTICES:
            raise self._fault(
                f"the selection has {vertices:,} vertices, past the limit of "
                f"{limits.OUTLINE_VERTICES:,}. Select fewer features, or simplify them."
            )

    def _near(self, selected: list[Feature], others: list[Feature]) -> list[Feature]:
        """Those whose bounds meet the selection's.

        A register's file holds thousands that do not.
        """
        points = np.concatenate(
            [ring for one in selected for rings in self._drawn[one.number] for ring in rings]
        )
        low = points.min(axis=0)
        high = points.max(axis=0)
        return [
            one
            for one in others
            if any(
                ((ring.min(axis=0) < high) & (ring.max(axis=0) > low)).all()
                for rings in self._drawn[one.number]
                for ring in rings
            )
        ]

    def _refuse_large(self, shapes: list[BaseGeometry]) -> None:
        area_ha = shapely.area(shapes).sum() / M2_PER_HA
        reach_km = np.abs(shapely.total_bounds(shapes)).max() / 1000
        if area_ha > limits.FIELD_HA:
            raise self._fault(
                f"the selection has {area_ha:,.0f} ha, past the limit of {limits.FIELD_HA:,} ha. "
                "Select less, or give field.crs if the coordinates are metres."
            )
        if 2 * reach_km > limits.FIELD_KM:
            raise self._fault(
                f"the selection is {2 * reach_km:,.0f} km across, past the limit of "
                f"{limits.FIELD_KM} km. Make a study for each place."
            )

    def _refuse_nested(self, selected: list[Feature], shapes: list[BaseGeometry]) -> None:
        for inner, outer in shapely.STRtree(shapes).query(shapes, "intersects").T:
            if (
                inner != outer
                and shapes[inner].area <= shapes[outer].area
                and _lies_in(shapes[inner], shapes[outer])
            ):
                raise self._fault(
                    f"feature {selected[inner].label} lies inside feature "
                    f"{selected[outer].label}. If it is a pond or a building, name it in "
                    "field.exclude. If not, list the features in field.select."
                )

    def _refuse_crossed(self, crossed: list[Feature]) -> None:
        if crossed:
            numbers = [one.number for one in crossed] if len(crossed) <= _MOST_LISTED else '"all"'
            raise self._fault(
                f"{_named(crossed)} in the field, wholly or in part, and rows would cross it. If "
                f"it is a pond or a building, set field.exclude = {numbers}, with any that you "
                "exclude already. If rows may stand on it, name it in field.select or "
                "field.build_over."
            )

    def _refuse_tangled(self, feature: Feature, polygons: list[shapely.Polygon]) -> None:
        """Repairing thousands of crossings takes gigabytes, and gives no real field."""
        rings = shapely.get_rings(polygons)
        # A table with two corners swapped crosses only once, and would lose half its area.
        most = 0 if self.format == corners.FORMAT else limits.OUTLINE_CROSSINGS
        if crosses_more_than(
            list(map(shapely.get_coordinates, rings)), limits.OUTLINE_SMALL_LOOPS
        ) or any(
            crosses_more_than([shapely.get_coordinates(_without_jitter(ring))], most)
            for ring in rings
        ):
            often = f" more than {most} times" if most else ""
            raise self._fault(
                f"the edges of feature {feature.label} cross{often}. Its corners are probably "
                "out of order, or it is the track of a machine at work. Give the corners in the "
                "order of a walk around the field."
            )


def _without(features: list[Feature], others: list[Feature]) -> list[Feature]:
    numbers = {one.number for one in others}
    return [one for one in features if one.number not in numbers]


def _without_jitter(ring: shapely.LinearRing) -> shapely.LineString:
    return shapely.LineString(ring.coords).simplify(_JITTER_M, preserve_topology=False)


def _lies_in(inner: BaseGeometry, outer: BaseGeometry, share: float = _INSIDE_FROM) -> bool:
    return inner.area > 0 and inner.intersection(outer).area > share * inner.area


def _reaches_into(other: BaseGeometry, field: BaseGeometry) -> bool:
    """Whether it lies in the field, or overlaps it by more than a sliver."""
    return _lies_in(other, field) or not other.intersection(field).buffer(-_SLIVER_M / 2).is_empty


def _named(features: list[Feature]) -> str:
    more = f" and {len(features) - _MOST_LISTED} more" * (len(features) > _MOST_LISTED)
    labels = ", ".join(one.label for one in features[:_MOST_LISTED])
    return (
        f"feature {labels} lies" if len(features) == 1 else f"each of features {labels}{more} lies"
    )


def _text(value: Any) -> str:
    """A register may hold a code as 12, 12.0 or "12"."""
    if value is None:
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _is_same(crs: CRS, stated: str) -> bool:
    try:
        return crs.equals(stated, ignore_axis_order=True) or crs.to_epsg() == (
            CRS(stated).to_epsg() or -1
        )
    except ProjError:
        return False
