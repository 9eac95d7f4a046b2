"""How the command line words the options and settings that a notice names."""

import re

from agvopt.notices import Notice, Option, Setting

_FLAG_OF_OPTION = {"plugins": "plugin"}  # where Python's argument has another name
_SAFE_IN_ANY_SHELL = re.compile(r"[\w.=/+-]+")


def as_flag(part: Option | Setting) -> str:
    """An option as its flag, or a setting as the flag that makes it, in any shell."""
    if isinstance(part, Option):
        return "--" + _FLAG_OF_OPTION.get(part.name, part.name).replace("_", "-")
    # Windows shells drop inner quotes, so the flag takes text without them.
    value = part.toml.replace('"', "").replace(" = ", "=").replace(", ", ",")
    argument = f"{part.key}={value}"
    return f"--set {argument}" if _SAFE_IN_ANY_SHELL.fullmatch(argument) else f'--set "{argument}"'


def in_flags(text: str) -> str:
    """A notice in the command line's words. Any other text stays as it is."""
    return text.worded(as_flag) if isinstance(text, Notice) else text
