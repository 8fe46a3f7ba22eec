"""A kernel's helper is compiled without an entry for Python, which would crash on calling it."""

import ast
from pathlib import Path

import lddm

COMPILED = {"kernel", "inlined"}


def marks(function):
    return {getattr(each, "id", None) for each in function.decorator_list}


def calls_from_python(node):
    if isinstance(node, ast.FunctionDef) and marks(node) & COMPILED:
        return
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        yield node.func.id
    for child in ast.iter_child_nodes(node):
        yield from calls_from_python(child)


def test_only_compiled_code_calls_a_helper():
    trees = {k: ast.parse(k.read_bytes()) for k in Path(lddm.__file__).parent.rglob("*.py")}
    helpers = {
        path: {
            k.name for k in tree.body if isinstance(k, ast.FunctionDef) and "inlined" in marks(k)
        }
        for path, tree in trees.items()
    }
    assert any(helpers.values())
    root = Path(lddm.__file__).parents[1]
    for path, tree in trees.items():
        known = helpers[path] | {
            name.name
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom)
            for name in node.names
            if name.name in helpers.get(root / f"{node.module.replace('.', '/')}.py", ())
        }
        assert not known & set(calls_from_python(tree)), path
