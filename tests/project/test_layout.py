"""Imports run only downward, so the folders show the way that data goes."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import skfda_rank

ROOT = Path(skfda_rank.__file__).parent
LAYERS = [
    "_support",
    "_fit",
    "_input",
    "_reading",
    "_calibration",
    "_analysis",
    "_model",
    "_splines",
    "_report",
    "plotting",
]


def imports():
    """Return the package's modules, each with those that it imports."""
    paths = {
        ".".join(p.relative_to(ROOT.parent).with_suffix("").parts): p for p in ROOT.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in paths}
    graph = {}
    for name, path in paths.items():
        found = graph[name.removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                named = {f"{base}.{alias.name}" for alias in node.names}
                found |= {one if one in modules else base for one in named}
    return graph


def layer(module):
    folder = [*module.split("."), ""][1]
    return -1 if folder == "_version" else [*LAYERS, folder].index(folder)


def test_no_module_imports_from_a_layer_above_it():
    assert [(a, b) for a, used in imports().items() for b in used if layer(b) > layer(a)] == []


def test_there_is_no_import_cycle():
    assert len(list(TopologicalSorter(imports()).static_order())) == len(imports())
