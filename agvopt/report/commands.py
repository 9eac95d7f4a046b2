"""The command line's words for the pages. No other module of `report` imports from `cli`."""

from agvopt.cli.commands import COMMANDS, evaluate_in_run_folder, in_flags, set_flags

__all__ = ["COMMANDS", "evaluate_in_run_folder", "in_flags", "set_flags"]
