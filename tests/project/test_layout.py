"""Rules that the source keeps."""

import ast
import doctest
import importlib
import pkgutil
import re
import sys

import pytest

from isarithm import geostats
from support.data import ROOT

LAYERS = ("geostats", "algorithms", "plugin")  # each may import those before it


def imports_of(path):
    """Absolute imports as they are, and relative ones as `.package`."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1]
            yield from ("." + [*base, *(node.module or alias.name).split(".")][0] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    allowed = {"numpy", "scipy", *(f".{name}" for name in LAYERS[: LAYERS.index(layer) + 1])}
    allowed |= set() if layer == "geostats" else {"qgis", "osgeo", "matplotlib", "processing"}
    found = {name for path in (ROOT / layer).rglob("*.py") for name in imports_of(path)}
    assert found - allowed - set(sys.stdlib_module_names) == set()
    assert "multiprocessing" not in found


def test_examples_in_docstrings_and_docs_run():
    modules = [importlib.import_module(m.name) for m in pkgutil.walk_packages(geostats.__path__, "isarithm.geostats.")]
    results = [doctest.testmod(module) for module in modules]
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    for page in pages:
        text = page.read_text(encoding="utf-8").replace("```", "\n")
        example = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
        results.append(doctest.DocTestRunner().run(example))
    assert sum(result.attempted for result in results) > 10
    assert sum(result.failed for result in results) == 0


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if heading:
                titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], page
