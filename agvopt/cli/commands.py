"""The commands and flags that a page offers its reader to paste.

`report/commands.py` imports this module, so it must import nothing that leads back to a page.
"""

from collections.abc import Mapping

from agvopt.cli.flags import as_flag, in_flags, shell_word
from agvopt.notices import Setting

__all__ = ["COMMANDS", "evaluate_in_run_folder", "in_flags", "set_flags"]

COMMANDS = {
    "force": "--force",
    "out": "--out",
    "plugin": "--plugin",
    "write_curves": "agvopt evaluate --out",
    "write_plan": "agvopt plan",
    "write_schedule": "agvopt schedule",
    "write_workbook": "agvopt evaluate --xlsx",
}


def set_flags(settings: Mapping[str, float]) -> str:
    """The flags that give some dotted keys these numbers."""
    flags = []
    for key, value in settings.items():
        number = float(f"{value:.10g}")
        flags.append(as_flag(Setting(key, int(number) if number.is_integer() else number)))
    return " ".join(flags)


def evaluate_in_run_folder(study_file: str) -> dict[str, str]:
    """The two parts of the command that evaluates a run's design. Its id follows the second."""
    return {"evaluate": f"agvopt evaluate {shell_word(study_file)}", "pick": "--pick .:"}
