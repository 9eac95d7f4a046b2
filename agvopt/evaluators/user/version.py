"""A version for a slow model that states none, so that a run is not resumed with other code."""

import ast
import hashlib
import inspect
import sys
import textwrap
from contextlib import suppress
from typing import Any


def version_of(model: Any) -> str:
    """A hash of a function or class, and of what it uses of its own file.

    Comments and layout do not count.
    """
    functions = [
        one
        for one in (vars(model).values() if isinstance(model, type) else [model])
        if inspect.isfunction(one)
    ]
    texts = [
        repr([(one.__code__.co_code, _constants(one.__code__)) for one in functions]),
        sys.version,
    ]
    with suppress(OSError, TypeError, SyntaxError, IndexError):
        lines, first = inspect.findsource(functions[0])
        module = ast.parse("".join(lines))
        texts = [ast.dump(one) for one in _used(module, model.__name__)] or [
            ast.dump(ast.parse(textwrap.dedent("".join(inspect.getblock(lines[first:])))))
        ]
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:12]


def _used(module: ast.Module, name: str) -> list[ast.stmt]:
    """The statements that define a name, and those that define what they refer to, in the file's
    order.
    """
    wanted = [name]
    found = set()
    for one in wanted:
        for at, statement in enumerate(module.body):
            if at not in found and one in _defined(statement):
                found.add(at)
                wanted += [node.id for node in ast.walk(statement) if isinstance(node, ast.Name)]
    return [module.body[at] for at in sorted(found)]


def _defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if not isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign):
        return set()
    return {
        node.id
        for node in ast.walk(statement)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }


def _constants(code: Any) -> list[Any]:
    return [_constants(one) if inspect.iscode(one) else repr(one) for one in code.co_consts]
