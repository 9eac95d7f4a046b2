"""How a row's cells are wired, which decides what a shadow along its edge costs."""

from typing import NamedTuple


class Layout(NamedTuple):
    """A row has `blocks` up its slant, of `cells` each.

    A block loses all its beam once its lowest cell is dark.
    """

    blocks: int  # 0 where a shaded part loses only its own light
    cells: int


LAYOUTS = {
    "linear": Layout(0, 0),
    "portrait": Layout(1, 12),
    "portrait-half-cut": Layout(2, 12),
    "2-landscape": Layout(4, 3),
    "2-landscape-parallel": Layout(3, 4),
}
