"""The command line: words and tables, no arithmetic.

This file imports nothing, so that a page can use `commands` without loading the rest.
"""


def main(arguments: list[str] | None = None) -> None:
    """Run `agvopt` with these arguments, or else with those of the process."""
    from agvopt.cli.app import run_command

    run_command(arguments)
