"""The shipped studies, problems and objectives."""

import re
from pathlib import Path

FOLDERS = ("studies", "problems", "objectives")
_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the three folders inside the package; a checkout has them beside it.
ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent


def files() -> dict[str, Path]:
    """Each shipped file by its full name, such as "problems/greensboro"."""
    return {
        f"{folder}/{path.stem}": path
        for folder in FOLDERS
        for path in sorted((ROOT / folder).glob("*.toml"))
    }


def find_shipped(name: str) -> Path | None:
    """The file of a full or bare name. A bare name means a study before a problem or objectives."""
    paths = files()
    name = name.removesuffix(".toml")
    full_names = [name, *(f"{folder}/{name}" for folder in FOLDERS)]
    return next((paths[full_name] for full_name in full_names if full_name in paths), None)


def shipped_name(path: Path) -> str | None:
    return next((name for name, file in files().items() if file == path), None)


def summary_line(path: Path) -> str:
    """A shipped file's first comment."""
    return path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("#").strip()


def marked_keys(name: str) -> list[str]:
    """The dotted keys whose line in a shipped file has the comment "placeholder"."""
    table = ""
    crops = 0
    keys = []
    for line in files()[name].read_text(encoding="utf-8").splitlines():
        header = re.match(r"\[(\[?)([\w.]+)\]", line)
        marked = re.match(r"(\w+) *=.*# placeholder", line)
        if header:
            table = header[2]
            if header[1]:  # one of a list of tables
                table += f".{crops}"
                crops += 1
        elif marked:
            keys.append(f"{table}.{marked[1]}")
    return keys
