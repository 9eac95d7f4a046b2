"""Renders the signatures and NumPy-style docstrings of `import agvopt` as Markdown."""

import ast
import inspect
import re
import textwrap
import typing
from functools import cached_property

import agvopt

LINE_WIDTH = 88
SECTION = re.compile(r"(?m)^([A-Z][\w ]*)\n-{3,}\n")
ENTRY = re.compile(r"(?m)^(\S.*)\n?((?:(?: +.*)?\n| +.*)*)")
LISTS = {
    "Parameters": "parameter",
    "Other Parameters": "parameter",
    "Attributes": "attribute",
    "Returns": "returns",
    "Yields": "yields",
    "Raises": "raises",
    "Warns": "warns",
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(_cell, line)) + " |\n" for line in lines)


def _cell(text):
    # Within backticks MkDocs would show the backslash, and GitHub needs it. HTML suits both.
    def as_html(code):
        if "|" not in code[1]:
            return code[0]
        return "<code>" + code[1].replace("<", "&lt;").replace("|", "&#124;") + "</code>"

    text = re.sub(r"`[^`]+`|<", lambda found: found[0] if found[0] != "<" else "&lt;", text)
    return re.sub(r"`([^`]+)`", as_html, " ".join(text.split())).replace("|", "\\|")


def _prose(text):
    """Turn reStructuredText's literals, roles, citations and examples into Markdown."""
    text = re.sub(r":\w+:`~?([^`]+)`", r"`\1`", text)
    text = re.sub(r"``([^`]+)``", r"`\1`", text)
    text = re.sub(r"(?m)^\.\. (\[\w+\])", r"- \1", text)
    text = re.sub(r"(\[\w+\])_", r"\1", text)
    text = re.sub(r"(?m)::$", ":", text)
    text = re.sub(r"(?m)^>>> .*(?:\n.+)*", r"```pycon\n\g<0>\n```", text)
    return text.strip()


def _entries(title, body):
    """A section such as Parameters as a table."""
    entries = ENTRY.findall(body)
    if not any(" : " in head or meaning.strip() for head, meaning in entries):
        return f"**{title}:** {_prose(body)}"
    rows = []
    for head, meaning in entries:
        name, _, kind = head.partition(" : ")
        rows.append([f"`{name.strip('` ')}`", _prose(kind), _prose(meaning)])
    if any(kind for _, kind, _ in rows):
        return table([LISTS[title], "type", "meaning"], rows).strip()
    return table([LISTS[title], "meaning"], [[name, meaning] for name, _, meaning in rows]).strip()


def docstring_markdown(docstring):
    summary, *sections = SECTION.split(inspect.cleandoc(docstring or ""))
    parts = [_prose(summary)]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title in LISTS:
            parts.append(_entries(title, body))
        else:
            parts.append(f"**{title}**\n\n{_prose(body)}")
    return "\n\n".join(filter(None, parts))


def _definition(thing):
    """Its syntax tree. The source, unlike `inspect.signature`, reads alike in every Python."""
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _signature(name, function):
    definition = _definition(function)
    arguments = definition.args
    arguments.args = [found for found in arguments.args if found.arg not in ("self", "cls")]
    # Annotations name private aliases, so the docstring gives the types.
    for node in ast.walk(arguments):
        if isinstance(node, ast.arg):
            node.annotation = None
    listed = ast.unparse(arguments)
    returns = ""
    if definition.returns:
        returns = " -> " + ast.unparse(definition.returns).replace("'", "")
    line = f"{name}({listed}){returns}"
    if len(line) > LINE_WIDTH:
        indented = textwrap.fill(
            listed, LINE_WIDTH, initial_indent="    ", subsequent_indent="    "
        )
        line = f"{name}(\n{indented}\n){returns}"
    return f"```py\n{line}\n```"


def _function(level, name, function):
    heading = f"{'#' * level} `{name}`"
    return [heading, _signature(name, function), docstring_markdown(inspect.getdoc(function))]


def _is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("agvopt.")


def _offered_bases(kind):
    return [base for base in kind.__mro__[1:] if getattr(agvopt, base.__name__, None) is base]


def _undocumented_bases(kind):
    """A class and those of its bases that no other entry of the page covers, eldest first."""
    covered = {elder for base in _offered_bases(kind) for elder in base.__mro__}
    return [base for base in reversed(kind.__mro__) if _is_ours(base) and base not in covered]


def _fields(kind):
    """The names and types that a class and its bases declare."""
    fields = {}
    for base in _undocumented_bases(kind):
        for node in _definition(base).body:
            if isinstance(node, ast.AnnAssign):
                fields[node.target.id] = ast.unparse(node.annotation)
    return {name: annotation for name, annotation in fields.items() if not name.startswith("_")}


def _members(kind):
    members = {}
    for base in _undocumented_bases(kind):
        members |= vars(base)
    return {name: member for name, member in members.items() if not name.startswith("_")}


def _class(name, kind):
    docstring = ast.get_docstring(_definition(kind)) or ""
    described = set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^(\S.*) : ", docstring))))
    attributes = {field: f"`{annotation}`" for field, annotation in _fields(kind).items()}
    methods = []
    for member_name, member in _members(kind).items():
        function = getattr(member, "__func__", member)  # of a class method or static method
        if isinstance(member, property | cached_property):
            attributes[member_name] = _prose(SECTION.split(inspect.getdoc(member) or "")[0])
        elif inspect.isfunction(function):
            methods += _function(4, f"{kind.__name__}.{member_name}", function)
    parts = [f"### `{name}`", docstring_markdown(docstring)]
    parts += [f"It also has all that `{base.__name__}` has." for base in _offered_bases(kind)]
    rows = [[f"`{field}`", text] for field, text in attributes.items() if field not in described]
    if rows:
        parts.append(table(["attribute", "meaning or type"], rows).strip())
    return parts + methods


def _returned_classes(offered):
    """The classes of agvopt.api that offered functions and methods return, but are not offered."""
    functions = list(filter(inspect.isfunction, offered))
    for kind in filter(inspect.isclass, offered):
        functions += filter(inspect.isfunction, _members(kind).values())
    found = {}
    for function in functions:
        annotation = function.__annotations__.get("return")
        for kind in typing.get_args(annotation) or [annotation]:
            if _is_ours(kind) and kind.__module__.startswith("agvopt.api") and kind not in offered:
                found[kind.__name__] = kind
    return found


def api_sections():
    offered = {name: getattr(agvopt, name) for name in sorted(agvopt.__all__, key=str.lower)}
    groups = {"Functions": [], "Studies and results": [], "For your own models": []}
    for name, thing in offered.items():
        if not callable(thing):
            continue
        is_for_models = thing.__module__.startswith(
            ("agvopt.api.plugins", "agvopt.chain", "agvopt.models", "agvopt.study")
        )
        if inspect.isclass(thing):
            group = "For your own models" if is_for_models else "Studies and results"
            groups[group] += _class(f"agvopt.{name}", thing)
        else:
            group = "For your own models" if is_for_models else "Functions"
            groups[group] += _function(3, f"agvopt.{name}", thing)
    for name, kind in sorted(_returned_classes(list(offered.values())).items()):
        groups["Studies and results"] += _class(name, kind)
    return [
        "\n\n".join(filter(None, [f"## {title}", *parts])) + "\n" for title, parts in groups.items()
    ]
