import ast
import re

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "streamxfer"
FOLDERS = [
    "like",
    "match",
    "night",
    "balance",
    "call",
    "controls",
    "transfer",
    "film",
    "underwater",
    "lighting",
    "even",
]
# Nothing, a midpoint or a square root, and the whole; then the epsilons that keep a divisor or an interval from 0.
MATHEMATICAL = {0.0, 0.5, 1.0, 1e-3, 1e-4, 1e-5, 1e-6, 1e-9, 1e-12}
# These, and each folder's __init__.py, join the maths to the engine.
WIRING = {"first_recipe.py", "balance/scene.py", "clusters.py"}

each_folder = pytest.mark.parametrize(
    "folder", [*(PACKAGE / "operations" / name for name in FOLDERS), PACKAGE / "probes"], ids=[*FOLDERS, "probes"]
)


def rows(folder):
    text = (folder / "tuning.py").read_text()
    _docstring, *statements = ast.parse(text).body
    assert all(isinstance(each, ast.Assign) for each in statements)
    return [(each.targets[0].id, text.splitlines()[each.end_lineno - 1]) for each in statements]


def names_read(folder):
    table = ".".join((*folder.relative_to(ROOT).parts, "tuning"))
    for path in PACKAGE.rglob("*.py"):
        text = path.read_text()
        if "tuning" not in text:
            continue
        nodes = list(ast.walk(ast.parse(text)))
        imports = [(node.module, alias) for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names]
        yield from (alias.name for module, alias in imports if module == table)
        local = {alias.asname or alias.name for module, alias in imports if f"{module}.{alias.name}" == table}
        yield from (node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) in local)


@each_folder
def test_each_value_has_one_row_with_its_unit_and_purpose(folder):
    found = rows(folder)
    assert len(dict(found)) == len(found)
    assert not [name for name, line in found if not re.search(r"  # [^:]+: \S", line)]


@each_folder
def test_each_value_is_used(folder):
    assert not dict(rows(folder)).keys() - set(names_read(folder))


@each_folder
def test_the_maths_holds_no_bare_taste(folder):
    bare = {
        (path.name, node.lineno, node.value)
        for path in folder.rglob("*.py")
        if path != folder / "__init__.py" and not any(map(path.match, WIRING))
        for function in ast.walk(ast.parse(path.read_text()))
        if isinstance(function, ast.FunctionDef | ast.Lambda)
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and isinstance(node.value, float) and node.value not in MATHEMATICAL
    }
    assert not bare
