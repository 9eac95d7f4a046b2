"""How a row's cells are wired, which decides what a shadow along its edge costs."""

from typing import NamedTuple


class ModuleLayout(NamedTuple):
    """How a row's cells are wired up its slant.

    A block loses all its beam once its lowest cell is dark.

    Attributes
    ----------
    blocks : int
        The blocks up the slant; 0 where a shaded part loses only its own light.
    cells : int
        The cells up the slant of each block.
    """

    blocks: int
    cells: int


LAYOUTS = {
    "linear": ModuleLayout(0, 0),
    "portrait": ModuleLayout(1, 12),
    "portrait-half-cut": ModuleLayout(2, 12),
    "2-landscape": ModuleLayout(4, 3),
    "2-landscape-parallel": ModuleLayout(3, 4),
}
