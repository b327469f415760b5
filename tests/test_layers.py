"""Imports follow the tables of layers in docs/architecture.md."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE, CORE = ROOT / "python/copulars", ROOT / "rust_src/core/src"


def layers(heading):
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    section = page.split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return {name: level for level, row in enumerate(rows) for name in re.findall(r"`(\w+)`", row)}


def import_graph(folder, pattern, imports_of, root_file):
    """For each top-level module, the others that it names."""
    graph = {}
    for path in folder.rglob(pattern):
        if path != folder / root_file:
            module = path.relative_to(folder).parts[0].partition(".")[0]
            graph.setdefault(module, set()).update(imports_of(path.read_text("utf-8")) - {module})
    return graph


def python_imports(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    parts = [[*name.split("."), "__init__"] for name in names]
    return {part[1] for part in parts if part[0] == "copulars"}


def rust_imports(source):
    groups = " ".join(re.findall(r"\bcrate::(\{[^;]*|\w+)", source))
    return set(re.findall(r"(?<![:\w])[a-z]\w*", groups))


def upward(graph, level):
    """A name with no layer comes from the root, which sees everything."""
    edges = [(module, other) for module, others in graph.items() for other in others]
    return sorted((a, b) for a, b in edges if level.get(b, max(level.values())) > level[a])


def test_the_package_imports_downwards_and_without_cycles():
    level = layers("Layers of the package")
    graph = import_graph(PACKAGE, "*.py", python_imports, "__init__.py")
    assert {*graph, "_core"} == set(level)
    assert upward(graph, level) == []
    TopologicalSorter(graph).prepare()


def test_the_core_imports_downwards():
    level = layers("Layers of the core")
    graph = import_graph(CORE, "*.rs", rust_imports, "lib.rs")
    assert set(graph) == set(level)
    assert upward(graph, level) == []
