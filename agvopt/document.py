"""A result that is plain JSON, and reads like an object."""

from typing import Any


class Document(dict[str, Any]):
    """A dictionary whose keys are its attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(
                f"{type(self).__name__} has no {name!r}. It has: {', '.join(self)}."
            )
        return self[name]
