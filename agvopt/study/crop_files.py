"""Reads the crop table that a study names into its layer."""

from pathlib import Path

from agvopt.errors import InputError
from agvopt.notices import Notice
from agvopt.study.encodings import check_encoding
from agvopt.study.file_versions import version_of
from agvopt.study.layers import CropTableSource, Layer, label_of


def read_crops(layer: Layer) -> None:
    """Put the crops of a crop table in place of its name.

    The layers are merged by now, so its encoding is known.
    """
    farm = layer.document.get("farm")
    if not isinstance(farm, dict):
        return

    def encoding_error(notice: Notice) -> InputError:
        return InputError(notice.at(source=layer.origins.get("farm.encoding"), key="farm.encoding"))

    if not isinstance(farm.get("crops"), str):
        if "encoding" in farm and "farm.crops.0" not in layer.origins:
            raise encoding_error(
                Notice(
                    "key-needs-file",
                    "there is no crop table.",
                    "Name one as farm.crops, or leave this out.",
                )
            )
        return
    from agvopt.inputs.crop_table import load_crop_table  # slow to import

    try:
        encoding = check_encoding(farm["encoding"]) if "encoding" in farm else None
    except InputError as error:
        raise encoding_error(error.notice) from None
    path = Path(farm["crops"])
    layer.crop_table = CropTableSource(path, version_of(path))
    table = load_crop_table(path, encoding)
    if encoding and table.is_workbook:
        raise encoding_error(
            Notice(
                "workbook-has-no-encoding",
                "the crop table is a workbook, which has none.",
                "Leave this out.",
            )
        )
    farm["crops"] = [crop for _, crop in table.crops]
    if table.currencies:
        farm["crop_currencies"] = table.currencies
    if table.unused_columns:
        farm["unused_columns"] = table.unused_columns
    layer.origins["farm.crops"] = label_of(path)
    for index, (line, _) in enumerate(table.crops):
        layer.origins[f"farm.crops.{index}"] = f"{label_of(path)}, line {line}"
