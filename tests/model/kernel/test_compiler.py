import shutil

import pytest
from support import ROOT

from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.kernel.compiler import find_compiler, require_compiler


def test_a_malformed_cc_is_named(cli, monkeypatch):
    monkeypatch.setenv("CC", 'gcc "-O2')
    design = ROOT / "tests/stored/design-v1-flooding.json"
    error = cli("simulate --ebn0 3", design, status=2).err
    assert "CC" in error
    assert "no closing quotation" in error


@pytest.mark.parametrize(
    "command", ["no-such-compiler", "''", "true", "false", "cc --no-such-flag"]
)
def test_a_cc_that_builds_nothing_is_no_compiler(monkeypatch, command):
    monkeypatch.setenv("CC", command)
    assert find_compiler() is None
    with pytest.raises(LdpcgenError, match="no working C compiler"):
        require_compiler()


def test_cc_may_be_a_path_with_spaces_and_quotes(monkeypatch, tmp_path):
    script = tmp_path / "Jo's compiler"
    script.write_text(f'#!/bin/sh\nexec {shutil.which(require_compiler().command[0])} "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("CC", str(script))
    assert require_compiler().library("int answer(void) { return 42; }").answer() == 42
