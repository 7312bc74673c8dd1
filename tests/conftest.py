import json
from types import SimpleNamespace

import pytest

from ldpcgen.cli import run


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty directory, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more, status=0):
        arguments = [*line.split(), *map(str, more)]
        code = run(arguments)
        out, err = capsys.readouterr()
        assert code == status, out + err
        if status == 2:
            assert not out
        record = json.loads(out) if "--json" in arguments and status != 2 else None
        return SimpleNamespace(out=out, err=err, json=record)

    return call
