"""`agvopt plan`."""

from pathlib import Path
from typing import Annotated

from agvopt.cli import options


def plan(
    study: options.StudyName,
    out: Annotated[
        Path, options.path_option(metavar="DIR", help="The folder for plan.geojson, .kml and .dxf.")
    ],
    pick: options.Pick = None,
    settings: options.Settings = None,
    weather: options.WeatherFile = None,
    plugins: options.Plugins = None,
    force: options.ForceFlag = False,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Write one design's rows and tables on the study's field, for GIS and CAD."""
    from agvopt.api.planning import row_plan
    from agvopt.cli import output
    from agvopt.wording import plant_in_words, record_in_words

    found = row_plan(options.open_study(study, settings, weather, plugins, pick), out, force=force)
    if as_json:
        output.print_json(found)
    else:
        output.say(f"{found['name']}: {record_in_words(found)}.", "bold")
        output.say(f"{plant_in_words(found['metrics'], found['area_ha'])}.")
        output.say(
            f"\nWrote {', '.join(found['files'])} into {out}. The DXF is in {found['dxf_grid']}."
        )
    output.warn(found["warnings"], quiet)
