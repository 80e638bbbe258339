"""The bytes of a user's file, within a size limit, and the encoding of its text."""

import codecs
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cvxjstrc.errors import ScenarioError

PathLike = str | os.PathLike[str]

_SPARED: ContextVar[PathLike | None] = ContextVar("spared", default=None)
_BLOCK = 1 << 22
_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Digits are the same in all of these, so a wrong choice can garble a name but never a number.
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1254",
    "cp1255", "cp1256", "cp1257", "mac_roman", "cp850",
)  # fmt: skip


def path_text(path: object) -> str:
    """Return a path as text, and refuse what is not one."""
    if isinstance(path, str | os.PathLike) and "\0" not in (text := os.fsdecode(path)):
        return text
    raise ScenarioError(f"Expected the name of a file, but got a {type(path).__name__}.")


def printable(text: str) -> str:
    """Return a user's text with its control codes spelled out, for a message."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def quoted(text: str) -> str:
    """Return a user's text as a scenario file would spell it, for advice that can be pasted."""
    return printable(json.dumps(text, ensure_ascii=False))


def looks_like_formula(text: str) -> bool:
    """Return whether a spreadsheet would run a text, if it had no apostrophes in front."""
    return text.lstrip("'").lstrip().startswith(("=", "+", "-", "@"))


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a file's name in front of any ScenarioError raised in the block."""
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError(f"{printable(name)}: {error}") from None


@contextmanager
def sparing(output: PathLike | None) -> Iterator[None]:
    """Refuse to read, in the block, a file that the caller is going to write over."""
    token = _SPARED.set(output)
    try:
        yield
    finally:
        _SPARED.reset(token)


def read_bytes(path: PathLike, limit: int, advice: str) -> bytes:
    """Return a file's content, or refuse one above ``limit`` bytes with this advice."""
    blocks, output = [], _SPARED.get()
    try:
        with open(os.path.expanduser(path), "rb") as stream:
            if output and os.path.exists(output) and os.path.samefile(output, stream.name):
                raise ScenarioError("--out would overwrite this input. Give --out another name.")
            size, seen = os.fstat(stream.fileno()).st_size, 0
            # A pipe has no size, so count as well.
            while max(size, seen) <= limit and (block := stream.read(max(size, _BLOCK))):
                blocks.append(block)
                seen += len(block)
    except OSError as error:
        raise ScenarioError(
            f"cannot read this file ({error.strerror or error}). Check its name and folder."
        ) from None
    if max(size, seen) > limit:
        raise ScenarioError(f"the file is above the limit of {limit / 1e6:,g} MB. {advice}")
    return b"".join(blocks)


def encodings_of(content: bytes) -> tuple[str, ...]:
    """Return the encodings that a text may be in, the likeliest first."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return (encoding,)
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < len(start) / 32:
        return ("utf-16-be" if even > odd else "utf-16-le",)
    if start.rstrip(b"\0").count(0) > 3:
        raise ScenarioError("this is not a text file. Save it again as plain text, in UTF-8.")
    return ("utf-8",) if _is_utf8(content) else (*_CODE_PAGES, "utf-8")


def _is_utf8(content: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), _BLOCK):
            decoder.decode(content[start : start + _BLOCK])
    except UnicodeDecodeError:
        return False
    return True
