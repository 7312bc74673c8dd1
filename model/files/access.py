"""Reading and atomic writing of files, with failures turned into our own error."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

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


def require_writable(path: PathLike, *, directory: bool = False) -> None:
    """Raise now if writing this file, or into this directory, would fail after a long run."""
    target, action = Path(path), "create the directory" if directory else "write"
    try:
        if not _exists(target) or target.is_file():
            target = Path(os.path.realpath(target))
        existing = next(place for place in (target, *target.parents) if _exists(place))
    except OSError as error:
        raise LdpcgenError(f"cannot {action} {path}: {error.strerror}") from None
    if existing == target and not directory:
        if target.is_dir():
            raise LdpcgenError(f"{path} is a directory; name a file")
        if not target.is_file():  # A device or a pipe, which a trial would disturb.
            return
        existing = target.parent
    try:
        tempfile.TemporaryFile(prefix=".ldpcgen-", dir=existing).close()
    except OSError as error:
        raise LdpcgenError(f"cannot {action} {path}: {error.strerror}") from None


def _exists(path: Path) -> bool:
    try:
        path.stat()
    except FileNotFoundError:
        return False
    return True


def write_atomic(path: PathLike, content: str | bytes) -> Path:
    """Write a whole file as ``writing`` does."""
    with writing(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
    return Path(path)


@contextmanager
def writing(path: PathLike) -> Iterator[BinaryIO]:
    """Write a file so that it holds its old content or all of the new, whenever we are killed.

    A link is followed, and a device or pipe is written to, so that neither is replaced.
    """
    given = Path(path)
    try:
        in_place = given.exists() and not given.is_file()
        with given.open("wb") if in_place else _replacing(Path(os.path.realpath(given))) as stream:
            yield stream
    except OSError as error:
        raise LdpcgenError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    make_directory(target.parent)
    temporary = target.with_name(f".ldpcgen-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
