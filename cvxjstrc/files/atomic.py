"""Writing a file so that it is either whole or untouched."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from cvxjstrc.errors import ScenarioError


@contextmanager
def atomic_writer(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of ``path`` once the block ends without error."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{os.urandom(8).hex()}.part"
    try:
        require_unprotected(path)
        if Path(path).exists() and not Path(path).is_file():
            # Renaming over a device or a pipe would destroy it.
            with open(path, "wb") as stream:
                yield stream
            return
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise ScenarioError(
            f"{path}: cannot write this file ({error.strerror or error}). "
            "Name a file in a folder that exists and is writable."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def require_unprotected(path: str | os.PathLike[str]) -> None:
    """Refuse a file that is write-protected, which a rename would replace all the same."""
    # An administrator has access to any file, so its permissions count as well.
    if os.path.isfile(path) and not (os.access(path, os.W_OK) and os.stat(path).st_mode & 0o222):
        raise ScenarioError(
            f"{path}: this file is write-protected, and is left as it is. Give another name, or "
            "lift the protection."
        )


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_writer(path) as stream:
        stream.write(text.encode())
