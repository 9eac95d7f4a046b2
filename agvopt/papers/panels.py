"""The frame that the papers' pictures share."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from agvopt.analysis.field_map.grid import FieldGrid
from agvopt.days import MONTHS
from agvopt.report.pictures.field_map import draw_grid, png


def panels(title: str, rows: int, columns: int, share_y: Any = False) -> tuple[Figure, Any]:
    """A figure and its axes as [row, column]."""
    figure = Figure(figsize=(max(4.2 * columns, 7), 0.6 + 3.2 * rows), layout="constrained")
    figure.suptitle(title, parse_math=False)
    grid = figure.subplots(rows, columns, squeeze=False, sharey=share_y)
    for axes in grid.flat:
        axes.grid(alpha=0.3)
    return figure, grid


def label(axes: Any, title: str, x: str, y: str) -> None:
    axes.set_title(title, fontsize=10, parse_math=False)
    axes.set(xlabel=x, ylabel=y)
    if x == "month":
        axes.set_xticks(range(12), [month[0].upper() for month in MONTHS])


def finish(figure: Figure) -> bytes:
    """The figure as a PNG, with one legend below that has each label once."""
    keys = {
        text: handle
        for axes in figure.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if keys:
        legend = figure.legend(
            keys.values(), keys, loc="outside lower center", ncols=min(len(keys), 4), frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return png(figure, dpi=90)


def map_sheet(title: str, columns: int, maps: Sequence[tuple[str, FieldGrid, str]]) -> bytes:
    """Maps, each given by its title and its grid's name, on one scale of light."""
    figure, grid = panels(title, -(-len(maps) // columns), columns)
    for axes, (name, found, column) in zip(grid.flat, maps, strict=False):
        image = draw_grid(axes, found, column)
        axes.grid(False)
        axes.set_title(f"{name}: mean {found.means[column]['farm']:.2f}", fontsize=10)
    figure.colorbar(image, ax=grid, label="light over the open field's", shrink=0.8)
    return finish(figure)
