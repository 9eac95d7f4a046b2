"""Which of a feature's rings are holes, and how often its edges cross."""

import numpy as np
import shapely

from agvopt.arrays import Floats
from agvopt.inputs.field.features import Rings

_COPY_FROM = 0.9  # of the area around it: a ring that fills as much is the same outline drawn twice
_EDGES_AT_ONCE = 20


def nested(shapes: list[Rings]) -> list[Rings]:
    """The same rings as polygons with holes.

    A ring inside another is its hole, whatever its order or its winding. A ring inside a hole is an
    island. A hole that juts out of its polygon stays a hole.
    """
    rings = [ring for shape in shapes for ring in shape]
    if len(rings) < 2:
        return shapes
    areas = np.array([shapely.Polygon(ring) for ring in rings])
    sizes = shapely.area(areas)
    outer_of = np.concatenate(
        [[first] * len(shape) for first, shape in zip(_firsts(shapes), shapes, strict=True)]
    )
    shapely.prepare(areas)
    tree = shapely.STRtree(areas)

    holes: dict[int, list[int]] = {}  # by outer ring
    placed: set[int] = set()
    for index in map(int, np.argsort(-sizes, kind="stable")):
        is_drawn_as_hole = outer_of[index] != index
        around = [
            int(other)
            for other in tree.query(areas[index])
            if other in placed and _lies_in(areas[index], areas[other])
        ]
        if (
            not around
            and outer_of[index] in holes
            and crosses_more_than([rings[outer_of[index]], rings[index]], 0)
        ):
            around = [int(outer_of[index])]
        parent = min(around, key=lambda other: sizes[other], default=None)
        if (
            parent is not None
            and sizes[index] > _COPY_FROM * sizes[parent]
            and not (is_drawn_as_hole and parent in holes)
        ):
            continue
        if parent in holes:
            holes[parent].append(index)
        else:
            holes[index] = []
        placed.add(index)
    return [
        [rings[outer], *(rings[hole] for hole in sorted(holes[outer]))] for outer in sorted(holes)
    ]


def crosses_more_than(rings: list[Floats], most: int) -> bool:
    """Whether the rings' edges cross more often than that.

    It stops counting there, so it needs little memory.
    """
    edges = shapely.linestrings(
        np.concatenate([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings])
    )
    tree = shapely.STRtree(edges)
    count = 0
    for start in range(0, len(edges), _EDGES_AT_ONCE):
        tested, other = tree.query(edges[start : start + _EDGES_AT_ONCE], "crosses")
        count += int((start + tested < other).sum())
        if count > most:
            return True
    return False


def _firsts(shapes: list[Rings]) -> list[int]:
    """Where each shape's rings start among those of all."""
    return np.cumsum([0, *map(len, shapes[:-1])]).tolist()


def _lies_in(inner: shapely.Polygon, outer: shapely.Polygon) -> bool:
    """Whether one lies in the other, by a point within it and by half of its corners.

    Overlays would fail where edges cross.
    """
    corners = shapely.get_coordinates(inner)
    return (
        outer.intersects(inner.point_on_surface())
        and shapely.intersects_xy(outer, corners).mean() >= 0.5
    )
