"""Checking the keys of one section of a scenario file."""

import reprlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.files.source import printable
from cvxjstrc.scenario.parts import Channel, Sensor, Server, setting_names

TASK_LIST_KEYS = ("release", "deadline", "within", "data", "device", "origin")
TASK_TABLE_KEYS = ("sheet", "columns", "units", "where", "invalid_rows")
SECTIONS = {
    "tasks": [*TASK_LIST_KEYS, "file", *TASK_TABLE_KEYS],
    **{p.__name__.lower(): list(setting_names(p)) for p in (Sensor, Channel, Server)},
}


def section(
    given: Any, place: str, keys: Sequence[str], homes: Mapping[str, Sequence[str]] = {}
) -> dict[str, Any]:
    """Return a copy of a section that has only these keys.

    ``homes`` lists the keys of the other sections, to say where a misplaced one belongs.
    """
    if not isinstance(given, Mapping):
        raise ScenarioError(
            f"{place or 'a scenario'} must be a section with keys ({', '.join(keys)}), but is "
            f"{reprlib.repr(given)}. `cvxjstrc init` writes an example."
        )
    for key in given:
        if key not in keys:
            owners = " or ".join(f"[{home}]" for home, known in homes.items() if key in known)
            fix = f"It belongs under {owners}." if owners else suggest(str(key)[:60], keys)
            field = f"{place}.{key}".lstrip(".")
            raise ScenarioError(f"{printable(field[:80])} is not a known key. {fix}")
    return dict(given)


def require_keys(given: Mapping[str, Any], place: str, keys: Sequence[str], fix: str) -> None:
    """Refuse a section that lacks one of these keys."""
    for key in keys:
        if key not in given:
            raise ScenarioError(f"{place}.{key} is missing. {fix}")


def text_of(given: Mapping[str, Any], place: str, key: str) -> str:
    """Return a key's value, which must be a text that is not blank."""
    value = given[key]
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ScenarioError(f"{place}.{key} is {reprlib.repr(value)}. Give a name, in quotes.")
    return value


def file_of(given: Mapping[str, Any], place: str, folder: Path) -> str:
    """Return the path that a section's ``file`` names, which may have been typed on Windows."""
    name = text_of(given, place, "file").strip().replace("\\", "/")
    if any(code in name for code in "\b\f\n\r\t"):  # what a backslash and a letter turn into
        raise ScenarioError(f"{place}.file is {name!r}. Write / in place of each backslash.")
    return name if name.startswith("~/") else str(folder / name)
