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
    members = vars(model).values() if isinstance(model, type) else [model]
    functions = [member for member in members if inspect.isfunction(member)]
    codes = [function.__code__ for function in functions]
    # The bytecode serves where there is no source to read.
    texts = [repr([(code.co_code, _constants(code)) for code in codes]), sys.version]
    with suppress(OSError, TypeError, SyntaxError, IndexError):
        lines, first = inspect.findsource(functions[0])
        module = ast.parse("".join(lines))
        statements = _used(module, model.__name__)
        if statements:
            texts = [ast.dump(statement) for statement in statements]
        else:  # it is not defined at the top of its file
            block = textwrap.dedent("".join(inspect.getblock(lines[first:])))
            texts = [ast.dump(ast.parse(block))]
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:12]


def _used(module: ast.Module, name: str) -> list[ast.stmt]:
    """The statements that define a name and all that it refers to, in the file's order."""
    wanted = [name]
    found = set()
    for needed in wanted:
        for index, statement in enumerate(module.body):
            if index not in found and needed in _defined(statement):
                found.add(index)
                wanted += [node.id for node in ast.walk(statement) if isinstance(node, ast.Name)]
    return [module.body[index] for index in sorted(found)]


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
    return [_constants(value) if inspect.iscode(value) else repr(value) for value in code.co_consts]
