"""The keys of a crop that only a study with [water] uses."""

CROP_WATER_KEYS = (
    "irrigation_mm",
    "water_use",
    "kcb",
    "stages",
    "root_m",
    "depletion",
    "ky",
    "heat_c",
)
WATER_COLUMNS = "water_columns"  # under this key, a crop table hands on its cells for them
