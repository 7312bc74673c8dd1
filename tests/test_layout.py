import ast
import subprocess
import sys
import tomllib

import pytest
from support import ROOT

import ldpcgen

MAY_IMPORT = {"model": set(), "design": {"model"}, "hdl": {"model"}, "synth": {"model", "hdl"}}


def imported_parts(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (f"{name}.app".split(".")[1] for name in names if name.startswith("ldpcgen"))


def test_imports_are_seen():
    source = "import ldpcgen\ndef f():\n from ldpcgen import hdl\n from ldpcgen.synth.a import b"
    assert set(imported_parts(source)) == {"app", "hdl", "synth"}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_folders_import_only_what_they_may(folder):
    for path in (ROOT / folder).rglob("*.py"):
        assert set(imported_parts(path.read_text())) <= MAY_IMPORT[folder] | {folder}, path


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(("ldpcgen", *path.parent.relative_to(ROOT).parts)).replace(".app", "")
        for folder in ("app", *MAY_IMPORT)
        for path in (ROOT / folder).rglob("*.py")
    }
    assert found == set(listed)


def test_public_names_load_and_are_documented():
    manual = (ROOT / "docs/reference.md").read_text()
    for name in ldpcgen.__all__:
        assert getattr(ldpcgen, name).__name__ == name
        assert f"`{name}" in manual


def test_help_loads_nothing_heavy():
    code = "import sys, ldpcgen.cli as c; c.run(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "build" in loaded
    assert not {"numpy", "scipy", "amaranth", "matplotlib"} & set(loaded)
