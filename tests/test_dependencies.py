"""Whatever the code imports is declared, and not left to come along with another library."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = SETTINGS["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
OWN = {Path(package).name for package in PACKAGES} | {"tests", "benchmarks", "scripts"}


def names(requirements):
    return {re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", text)[0]).lower() for text in requirements}


PROJECT = SETTINGS["project"]
PRODUCT = names(PROJECT["dependencies"]).union(
    *map(names, PROJECT["optional-dependencies"].values())
)
TOOLS = names(SETTINGS["dependency-groups"]["dev"])


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def undeclared(folders, declared):
    """A file that imports each."""
    providers = packages_distributions()
    return {
        module: path.name
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
        for module in set(imported(path)) - sys.stdlib_module_names - OWN
        if not names(providers.get(module, [module])) & declared
    }


def test_the_product_declares_what_it_imports():
    assert undeclared(PACKAGES, PRODUCT) == {}


def test_the_tests_benchmarks_and_examples_declare_what_they_import():
    assert undeclared(["tests", "benchmarks", "examples", "scripts"], PRODUCT | TOOLS) == {}


def test_an_import_inside_a_function_is_seen(tmp_path):
    (tmp_path / "late.py").write_text("import os, numpy\ndef f():\n    from yaml.nodes import Node")
    assert undeclared([tmp_path], PRODUCT) == {"yaml": "late.py"}


@pytest.mark.parametrize(
    ("lock", "declared"),
    [("requirements.lock", PRODUCT), ("requirements-dev.lock", PRODUCT | TOOLS)],
    ids=["product", "tools"],
)
def test_each_declared_library_is_locked(lock, declared):
    assert declared <= names(re.findall(r"(?m)^[\w.-]+(?===)", (ROOT / lock).read_text()))
