"""Reading and atomic writing of files, with failures turned into our own error."""

import os
import secrets
from pathlib import Path

from ldpcgen.model.errors import LdpcgenError

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    """The whole content of a file."""
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise LdpcgenError(f"cannot read {path}: {error.strerror}") from None


def make_directory(path: PathLike) -> Path:
    """Create a directory and its parents, unless it exists."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise LdpcgenError(f"cannot create the directory {path}: {error.strerror}") from None
    return Path(path)


def write_atomic(path: PathLike, content: str | bytes) -> Path:
    """Write a file so that it holds its old content or all of the new, whenever we are killed.

    A link is followed, and a device or pipe is written to, so that neither is replaced.
    """
    data = content.encode() if isinstance(content, str) else content
    given = Path(path)
    try:
        if given.exists() and not given.is_file():
            given.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(given)), data)
    except OSError as error:
        raise LdpcgenError(f"cannot write {path}: {error.strerror}") from None
    return given


def _replace(target: Path, data: bytes) -> None:
    make_directory(target.parent)
    temporary = target.with_name(f".ldpcgen-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
