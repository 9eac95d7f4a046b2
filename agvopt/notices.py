"""Errors and warnings as data, which the terminal, the JSON and a page each put into words."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self, TypedDict

import tomli_w

# A field of a template, as in `str.format`. Other braces, such as those of TOML, are plain text.
FIELD = re.compile(r"\{(?P<name>(?:option\.)?[A-Za-z_]\w*)(?P<repr>!r)?(?::(?P<spec>[^{}]*))?\}")
_OPTION_PREFIX = "option."


class Option(str):
    """An option of the user's call, such as `force`, which the command line words as a flag."""

    name: str

    def __new__(cls, name: str) -> Self:
        option = super().__new__(cls, f"`{name}`")
        option.name = name
        return option

    def __getnewargs__(self) -> tuple[str]:
        return (self.name,)


@dataclass(frozen=True)
class Setting:
    """A value for a dotted key of the study, which a fix proposes."""

    key: str
    value: Any

    @property
    def toml(self) -> str:
        """The value as a study file has it."""
        return _inline_toml(self.value)

    def __str__(self) -> str:
        return f"{self.key} = {self.toml}"


Part = str | Option | Setting
Wording = Callable[[Option | Setting], str]  # how one kind of view names options and settings


class NoticeDocument(TypedDict):
    """A notice as JSON has it."""

    code: str
    source: str | None
    key: str | None
    values: dict[str, Any]
    cause: str
    fix: str


class Notice(str):
    """One error or warning. As a string it reads "source: key: cause fix", in Python's terms.

    Parameters
    ----------
    code : str
        The kind of error, such as "unknown-key". It stays the same when the words change.
    cause, fix : str
        Templates of what is wrong and of what to do. `{name}`, `{name!r}` and `{name:.1f}` stand
        for one of the `values`, and `{option.force}` for an `Option`. A user's text belongs in
        the values, which are never read as a template.
    source : str, path or Option, optional
        The file, line or option that it is about.
    key : str, optional
        The dotted study key, variable or argument that it is about.
    **values
        The figures and names behind the words. One may be a `Setting` or another `Notice`.

    All of these are attributes too, with the templates filled in.
    """

    code: str
    source: str | None
    key: str | None
    values: dict[str, Any]
    _cause: tuple[Part, ...]
    _fix: tuple[Part, ...]

    def __new__(
        cls,
        code: str,
        cause: str,
        fix: str = "",
        /,
        *,
        source: object = None,
        key: str | None = None,
        **values: Any,
    ) -> "Notice":
        fields = values | {"source": source, "key": key}
        plain = {name: _plain(value) for name, value in values.items()}
        return _assembled(code, source, key, plain, _filled(cause, fields), _filled(fix, fields))

    def __reduce__(self) -> tuple[Any, ...]:
        return _assembled, (self.code, self.source, self.key, self.values, self._cause, self._fix)

    @classmethod
    def of(cls, text: str, code: str) -> "Notice":
        """A notice as it is, or else one with this code for a sentence from outside agvopt."""
        return text if isinstance(text, Notice) else _assembled(code, None, None, {}, (text,), ())

    @classmethod
    def from_document(cls, document: NoticeDocument) -> "Notice":
        """The inverse of `document`. Its options stay in the words that they were given there."""
        return _assembled(
            document["code"],
            document["source"],
            document["key"],
            document["values"],
            (document["cause"],),
            (document["fix"],),
        )

    @property
    def cause(self) -> str:
        return _joined(self._cause, str)

    @property
    def fix(self) -> str:
        return _joined(self._fix, str)

    def worded(self, wording: Wording) -> str:
        """The whole message, with options and settings named as one kind of view names them."""
        return _joined(_parts(self.source, self.key, self._cause, self._fix), wording)

    def document(self, wording: Wording = str) -> NoticeDocument:
        """The notice as plain data, for JSON."""
        return {
            "code": self.code,
            "source": None if self.source is None else _joined((self.source,), wording),
            "key": self.key,
            "values": self.values,
            "cause": _joined(self._cause, wording),
            "fix": _joined(self._fix, wording),
        }

    def at(self, *, source: object = None, key: str | None = None) -> "Notice":
        """The same notice with this source or key, for a caller that knows where it came from."""
        return _assembled(
            self.code, source or self.source, key or self.key, self.values, self._cause, self._fix
        )

    def without_key(self) -> "Notice":
        """The same notice about no key in particular."""
        return _assembled(self.code, self.source, None, self.values, self._cause, self._fix)

    def with_fix(self, fix: str, /, **values: Any) -> "Notice":
        """The same notice with one more sentence, a template, at the end of its fix."""
        added = {name: _plain(value) for name, value in values.items()}
        parts = (*self._fix, " " if self.fix else "", *_filled(fix, values))
        return _assembled(self.code, self.source, self.key, self.values | added, self._cause, parts)

    def introduced(self, opening: str, /, **values: Any) -> "Notice":
        """The same notice with some words, a template, before its cause."""
        added = {name: _plain(value) for name, value in values.items()}
        cause = (*_filled(opening, values | {"key": self.key}), *self._cause)
        return _assembled(self.code, self.source, self.key, self.values | added, cause, self._fix)

    def edited(self, edit: Callable[[str], str]) -> "Notice":
        """The notice with a change to every text in it, such as to take the folders off paths."""
        parts = _edited([self.source, self.key, self.values, self._cause, self._fix], edit)
        return _assembled(self.code, *parts)


def notices_in(document: Mapping[str, Any], code: str = "other") -> list[Notice]:
    """A document's `warnings` as notices, also where it was read back from JSON.

    A sentence whose data the document lacks gets `code`.
    """
    stored = {
        str(notice): notice for notice in map(Notice.from_document, document.get("notices", ()))
    }
    return [
        text if isinstance(text, Notice) else Notice.of(stored.get(text, text), code)
        for text in document["warnings"]
    ]


def with_notices(document: Any) -> Any:
    """A document whose `warnings`, if it has any such key, are also data under `notices`."""
    if not isinstance(document, Mapping) or "warnings" not in document:
        return document
    return {**document, "notices": [notice.document() for notice in notices_in(document)]}


def _assembled(
    code: str,
    source: object,
    key: str | None,
    values: dict[str, Any],
    cause: tuple[Part, ...],
    fix: tuple[Part, ...],
) -> Notice:
    named = source if source is None or isinstance(source, str) else str(source)
    notice = str.__new__(Notice, _joined(_parts(named, key, cause, fix), str))
    notice.code = code
    notice.source = named
    notice.key = key
    notice.values = values
    notice._cause = _merged(cause)
    notice._fix = _merged(fix)
    return notice


def _parts(
    source: str | None, key: str | None, cause: tuple[Part, ...], fix: tuple[Part, ...]
) -> tuple[Part, ...]:
    if key and _joined(cause, str).startswith((f"{key} ", f"{key}, ")):  # it is the subject
        key = None
    opening = [part for name in (source, key) if name for part in (name, ": ")]
    return (*opening, *cause, " ", *fix) if any(fix) else (*opening, *cause)


def _filled(template: str, fields: Mapping[str, Any]) -> tuple[Part, ...]:
    """A template with its values in place. Options and settings are left for a view to word."""
    parts: list[Part] = []
    end = 0
    for field in FIELD.finditer(template):
        parts.append(template[end : field.start()])
        end = field.end()
        name = field["name"]
        if name.startswith(_OPTION_PREFIX):
            parts.append(Option(name.removeprefix(_OPTION_PREFIX)))
        elif name in fields:
            parts += _parts_of(fields[name], field)
        else:
            parts.append(field[0])
    return (*parts, template[end:])


def _parts_of(value: Any, field: re.Match[str]) -> tuple[Part, ...]:
    if isinstance(value, Exception):
        value = getattr(value, "notice", value)
    if isinstance(value, Notice):
        return _parts(value.source, value.key, value._cause, value._fix)
    if isinstance(value, Option | Setting):
        return (value,)
    return (format(repr(value) if field["repr"] else value, field["spec"] or ""),)


def _merged(parts: tuple[Part, ...]) -> tuple[Part, ...]:
    """Neighbouring texts as one, so that an edit sees a path together with its quotes."""
    merged: list[Part] = []
    for part in parts:
        if merged and type(part) is str and type(merged[-1]) is str:
            merged[-1] += part
        else:
            merged.append(part)
    return tuple(merged)


def _joined(parts: tuple[Part, ...], wording: Wording) -> str:
    return "".join(wording(part) if isinstance(part, Option | Setting) else part for part in parts)


def _plain(value: Any) -> Any:
    """A value in the types that JSON has."""
    if isinstance(value, Exception):
        value = getattr(value, "notice", value)
    if isinstance(value, Notice):
        return value.document()
    if isinstance(value, Setting):
        return {value.key: _plain(value.value)}
    if isinstance(value, Mapping):
        return {str(name): _plain(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Integral) and abs(int(value)) < 2**63:
        return int(value)
    if isinstance(value, Real) and not isinstance(value, Integral):
        return float(value)
    text = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    return text.encode(errors="replace").decode()  # a file's name need not be valid Unicode


def _edited(value: Any, edit: Callable[[str], str]) -> Any:
    if isinstance(value, Setting):
        return Setting(value.key, _edited(value.value, edit))
    if isinstance(value, dict):
        return {name: _edited(inner, edit) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_edited(inner, edit) for inner in value)
    return edit(value) if isinstance(value, str) and not isinstance(value, Option) else value


def _inline_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{name} = {_inline_toml(inner)}" for name, inner in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline_toml, value)) + "]"
    return tomli_w.dumps({"value": _plain(value)}).removeprefix("value = ").rstrip()
