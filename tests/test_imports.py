"""Imports run one way: series ← levels ← density ← gof ← cli."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "chebrearr"
# A module may import from its own row and from the rows above it.
LAYERS = [
    {"_errors", "_typing", "_evaluators"},
    {"series"},
    {"levels"},
    {"density"},
    {"gof", "kuiper"},
    {"gallery", "plot", "reference"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imports(node, package, function=None):
    """Each import in the tree: the part of chebrearr it names, its line and its function."""
    if isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        names = [f"{module}.{alias.name}" for alias in node.names]
    else:
        names = []
    for name in names:
        root, part, *_ = f"{name}.".split(".")
        if root == "chebrearr":
            yield part if part in RANK else "__init__", node.lineno, function
    inside = node.name if isinstance(node, ast.FunctionDef) else function
    for child in ast.iter_child_nodes(node):
        yield from imports(child, package, inside)


def violations(source, path):
    """The imports that run the wrong way, apart from a method named plot importing plot."""
    own = RANK[Path(path).parts[0].removesuffix(".py")]
    package = ".".join(["chebrearr", *Path(path).parts[:-1]])
    return [
        f"{path}:{line} imports {part}"
        for part, line, function in imports(ast.parse(source), package)
        if RANK[part] > own and not (part == function == "plot")
    ]


def test_every_part_of_the_package_has_a_layer():
    parts = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert {part.removesuffix(".py") for part in parts} <= set(RANK)


def test_imports_run_one_way():
    found = [
        violation
        for path in PACKAGE.rglob("*.py")
        for violation in violations(path.read_text("utf-8"), path.relative_to(PACKAGE))
    ]
    assert found == []


@pytest.mark.parametrize(
    ("source", "allowed"),
    [
        ("from chebrearr.series.roots import f", True),
        ("def plot():\n from chebrearr.plot import f", True),
        ("from chebrearr.density.density import Density", False),
        ("from ..gof import f", False),
        ("import chebrearr", False),
        ("from chebrearr import Density", False),
        ("from chebrearr import plot", False),
        ("def draw():\n import chebrearr.plot", False),
        ("def plot():\n import chebrearr.cli", False),
    ],
)
def test_the_check_tells_the_directions_apart(source, allowed):
    assert (not violations(source, "levels/example.py")) == allowed


def test_slow_and_optional_packages_are_imported_only_on_use():
    code = "import sys, chebrearr.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "chebpy", "mpmath", "scipy.stats", "dask", "pandas"} & set(loaded)
