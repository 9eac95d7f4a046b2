"""How a design stands in the field: its rows, the lanes between them, and how many fit."""

from dataclasses import replace

import numpy as np

from agvopt.arrays import Bools, Columns
from agvopt.chain.batch import Batch
from agvopt.chain.chain import Chain
from agvopt.chain.evaluator import BuiltIn
from agvopt.chain.metrics import SLOPE_MARGIN, amount, ratio, share
from agvopt.chain.products import FieldLayout, Lanes, Rows
from agvopt.chain.site_data import SiteData
from agvopt.evaluators.field import rows_on_field
from agvopt.models.land import Fieldwork, lanes, pitch_for
from agvopt.models.mountings import Mounting, RowSettings
from agvopt.study.by_orientation import value_for
from agvopt.study.schema import StudySpec
from agvopt.study.tables.farm import Farm
from agvopt.units import M2_PER_HA

_STEEP_PCT = 20
_TALL_M = 1.5
_PLACED = ("pitch_m", "azimuth_offset_deg", "row_bearing_deg")


class Geometry(BuiltIn):
    """Rejects rows that collide, touch the ground or lie below a crop's canopy."""

    metrics = (
        amount("axis_height_m", "Height of the row's centre", "m", "Height of the row's centre"),
        ratio("gcr", "Ground coverage ratio", "Row width over pitch", 4),
        share(
            "ground_cover",
            "Ground covered",
            "Share of the ground below modules, seen from above, with a tracker flat",
            1,
        ),
        amount(
            "headroom_m", "Headroom", "m", "Clearance below the lower edge, with a tracker flat"
        ),
        amount("kwp_per_ha", "Capacity", "kWp/ha", "Capacity per land"),
        amount(
            "lane_width_m",
            "Lane width",
            "m",
            "The pitch less the band that posts and low modules block",
        ),
        share("land_loss", "Land lost", "Uncropped share of the land", 1),
        amount(
            "crop_clearance_m",
            "Gap above the crop",
            "m",
            "Gap between the crop and the lower edge, beyond farm.crop_margin_m",
        ),
        amount(
            "tracker_headroom_m",
            "Headroom under a tracker",
            "m",
            "headroom_m of a tracker; infinite for fixed rows",
            for_rules=True,
        ),
        amount(
            "overhead_elevation_m",
            "Lower edge of overhead rows",
            "m",
            "elevation_m, but infinite for vertical rows",
            for_rules=True,
        ),
        amount(
            SLOPE_MARGIN,
            "Slope to spare along the rows",
            "%",
            "array.max_slope_pct less the ground's slope along the rows; bounded at 0 wherever "
            "the site is steeper",
            for_rules=True,
        ),
    )
    gives = (Rows, Lanes, FieldLayout)
    reads = ("site", "array", "farm", "field")

    def __init__(self, spec: StudySpec, site: SiteData) -> None:
        super().__init__(spec, site)
        farm = spec.farm
        self._settings = row_settings(spec, site)
        self.fieldwork = Fieldwork(
            farm.post_strip_m,
            farm.working_clearance_m,
            farm.tallest_m + farm.crop_margin_m,
            farm.machine_width_m,
            farm.machine_margin_m,
            farm.posts_every_rows,
        )
        self._field = None if site.field is None else rows_on_field(spec, site.field)
        self._canopy_m = max(crop.canopy_m for crop in farm.crops)
        self._shades = farm.shades_modules

    def placed(self, mounting: Mounting, designs: Columns) -> Columns:
        """The designs, with the turn and the pitch that `row_bearing_deg` and `passes` stand in
        for.
        """
        offset_deg, bearing_deg, passes = (
            designs["azimuth_offset_deg"],
            *map(designs.get, ("row_bearing_deg", "passes")),
        )
        if (
            bearing_deg is not None
            and self._field
            and (by_edge := np.isnan(offset_deg) & np.isnan(bearing_deg)).any()
        ):
            bearing_deg = np.where(by_edge, self._field.longest_edge_deg, bearing_deg)
        if bearing_deg is not None and not np.isnan(bearing_deg).all():
            turned_deg = mounting.offset_deg(bearing_deg, self._settings.to_equator)
            offset_deg = np.where(np.isnan(bearing_deg), offset_deg, turned_deg)
            designs = designs | {"row_bearing_deg": bearing_deg, "azimuth_offset_deg": offset_deg}
        if passes is not None and not np.isnan(passes).all():
            pitch_m = pitch_for(passes, mounting.rows(designs, self._settings), self.fieldwork)
            designs = designs | {"pitch_m": np.where(np.isnan(passes), designs["pitch_m"], pitch_m)}
        return designs

    def evaluate(self, batch: Batch) -> None:
        given = batch.designs
        batch.designs = self.placed(batch.mounting, batch.designs)
        if given is not batch.designs:
            batch.put(
                **{
                    name: batch.designs[name]
                    for name in _PLACED
                    if name in batch.context.space.columns
                }
            )
        rows = batch.mounting.rows(batch.designs, self._settings)
        unsound = rows.collide | rows.hit_ground
        if unsound.any():
            batch.reject(unsound, "the rows collide or touch the ground")
        if self._canopy_m and not batch.is_reference:
            batch.reject(
                below_canopy(rows, batch.mounting, self._canopy_m),
                "a crop's canopy_m is above the modules",
            )
        lane = lanes(rows, self.fieldwork)
        elevation_m = np.maximum(rows.elevation_m, 0.0)
        never = np.full(len(rows), np.inf)
        if self._shades and not batch.is_reference:
            rows = replace(rows, crop_edges_m=lane.crop_edges_m(rows.pitch_m))
        headroom_m = rows.axis_height_m if rows.tracks else elevation_m
        if rows.tracks and rows.slope.pct:
            headroom_m = headroom_m - rows.rise_m(rows.flat_rad) / 2
        kwp_ha = kwp_per_ha(rows, self.spec)
        on_field = None if batch.is_reference else self._field
        batch.put(
            rows,
            lane,
            on_field.layout(rows, not batch.mounting.overhead)
            if on_field
            else FieldLayout(1.0, kwp_ha),
            elevation_m=elevation_m,
            axis_height_m=rows.axis_height_m,
            gcr=rows.gcr,
            ground_cover=np.round(rows.footprint_m / rows.pitch_m, 15),
            headroom_m=headroom_m,
            kwp_per_ha=kwp_ha,
            lane_width_m=lane.width_m,
            land_loss=1 - lane.cropped_width_m / (lane.pitches * rows.pitch_m),
            crop_clearance_m=elevation_m - self.fieldwork.crop_height_m,
            tracker_headroom_m=headroom_m if rows.tracks else never,
            overhead_elevation_m=elevation_m if batch.mounting.overhead else never,
            slope_margin_pct=value_for(batch.mounting.name, self.spec.array.max_slope_pct)
            - rows.slope_along_pct,
        )

    def warnings(self, batch: Batch | None) -> list[str]:
        farm = self.spec.farm
        if batch is None:
            tall = [
                crop for crop in farm.crops if farm.height_of(crop) > _TALL_M and not crop.canopy_m
            ]
            others = f" So do {len(tall) - 1} more crops." if len(tall) > 1 else ""
            on_ground = [
                f"Crop {crop.name!r} is {farm.height_of(crop):g} m tall, but takes its light on "
                f"the ground, where it is more even than at its leaves.{others} Give its "
                "canopy_m."
                for crop in tall[:1]
            ]
            return self._site_warnings() + self._machine_warnings() + on_ground
        unmodelled_m = max(
            (farm.height_of(crop) for crop in farm.crops if not farm.shading_height_m(crop)),
            default=0.0,
        )
        above_m = unmodelled_m - batch.metrics["elevation_m"][0]
        warnings = []
        if above_m > 1e-9:
            warnings.append(
                f"The crop grows {above_m:.2f} m above the lower edge. Its shade on the modules "
                "is not modelled, so the energy is overstated: remove farm.crop_height_shades "
                "to count it."
            )
        if np.ravel(batch[Lanes].pitches)[0] < farm.posts_every_rows:
            warnings.append(
                "farm.posts_every_rows is not used, as these rows do not clear the crop and "
                "machines."
            )
        elif farm.posts_every_rows > 1:
            warnings.append(
                f"Posts stand at every {farm.posts_every_rows} rows. Check that the costs "
                "include such spans."
            )
        return warnings

    def _machine_warnings(self) -> list[str]:
        farm = self.spec.farm
        if farm.machine_width_m and not farm.machine_margin_m:
            return [
                f"The {farm.machine_width_m:g} m machine has no margin, so a lane may be exactly "
                "as wide as it is. Give farm.machine_margin_m, such as 0.25 with satellite "
                "steering."
            ]
        if (
            farm.machine_margin_m not in (0, Farm.model_fields["machine_margin_m"].default)
            and not farm.machine_width_m
        ):
            return ["farm.machine_margin_m is not used, because farm.machine_width_m is 0."]
        return []

    def _site_warnings(self) -> list[str]:
        site = self.spec.site
        warnings = []
        if site.slope_pct > _STEEP_PCT:
            warnings.append(
                f"site.slope_pct: {site.slope_pct:g}% ({site.slope.angle_deg:.1f}°) is steeper "
                "than most mountings and machines allow. Ask their makers."
            )
        if 0 < site.slope_pct < 0.5:
            warnings.append(
                f"site.slope_pct: {site.slope_pct:g} is a percentage, so the field is all but "
                f"level. For a fall of {100 * site.slope_pct:g} m in 100, give "
                f"{100 * site.slope_pct:g}."
            )
        if not site.slope_pct and site.slope_facing_deg != 180:
            warnings.append("site.slope_facing_deg is not used, because site.slope_pct is 0.")
        return warnings


def geometry_of(chain: Chain) -> Geometry:
    geometry = chain.giver_of(Rows)
    assert isinstance(geometry, Geometry)
    return geometry


def row_settings(spec: StudySpec, site: SiteData) -> RowSettings:
    to_equator = 1.0 if site.weather.latitude_deg >= 0 else -1.0
    return RowSettings(
        spec.array.row_width_m, spec.array.max_rotation_deg, to_equator, spec.site.slope
    )


def rotation_limit_deg(spec: StudySpec, design: Columns) -> float:
    """Of one tracker."""
    return (
        float(design["max_rotation_deg"][0])
        if "max_rotation_deg" in design
        else spec.array.max_rotation_deg
    )


def below_canopy(rows: Rows, mounting: Mounting, canopy_m: float) -> Bools:
    """A canopy must pass under overhead rows.

    Beside upright ones, it may reach to just below their top.
    """
    return rows.elevation_m < canopy_m - 1e-9 if mounting.overhead else rows.top_m < canopy_m + 0.01


def kwp_per_ha(rows: Rows, spec: StudySpec) -> np.ndarray:
    """[design]. A row that lets light through has that much less capacity."""
    return rows.gcr * (spec.array.efficiency * (1 - spec.array.transmittance) * M2_PER_HA)
