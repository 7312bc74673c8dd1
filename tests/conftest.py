import gc
import json
import os
from types import SimpleNamespace

import pytest

from ldpcgen.cli import run

# As on the command line. The library's threads would only compete with the other test workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Compiled kernels and unfinished trainings stay out of the user's cache."""
    root = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:  # The workers of one run share it.
        root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
        patch.setenv("LDPCGEN_CACHE", str(root / "cache"))
        yield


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
