"""Scenario files: TOML, or JSON with the same structure."""

import json
import os
import reprlib
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.files.atomic import write_text
from cvxjstrc.files.document import MAX_DOCUMENT_BYTES, TOO_LARGE, read_document
from cvxjstrc.files.gain_log import LOG_KEYS, with_gain_log
from cvxjstrc.files.keys import file_of, require_keys, section
from cvxjstrc.files.source import PathLike, naming, path_text, printable
from cvxjstrc.files.task_list import read_tasks
from cvxjstrc.problem.defaults import left_out
from cvxjstrc.problem.scenario import (
    Channel,
    Scenario,
    Sensor,
    Server,
    Steps,
    Tasks,
    require_scenario,
)

VERSION = 1
EXAMPLES = Path(__file__).parent.parent / "examples"

_KEYS = {
    part.__name__.lower(): [field.name for field in fields(part)]
    for part in (Tasks, Sensor, Channel, Server)
}


def example_names() -> list[str]:
    """Return the names of the bundled scenarios."""
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def load(name_or_path: PathLike) -> Scenario:
    """Return a bundled scenario by its name, or read a TOML or JSON file.

    Tables that the file names are read too, relative to its folder. Raises ScenarioError,
    with the file and the field, for anything that cannot be used.

    >>> load("paper").tasks.data
    array([500., 500., 500., 700., 300.])
    """
    name = path_text(name_or_path)
    path = os.path.expanduser(name)
    if name in example_names() and (isinstance(name_or_path, str) or not os.path.isfile(path)):
        path = str(EXAMPLES / f"{name}.toml")
    with naming(name):
        if not os.path.exists(path):
            raise _not_found(path)
        document = read_document(path)
    return from_mapping(document, name=name, folder=Path(path).parent)


def save(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario as TOML or JSON, by the suffix, so that it loads back unchanged.

    The file stands alone: it holds the numbers of any table, in SI units. Constants that were
    left out stay left out.
    """
    import tomli_w

    mapping, name = to_mapping(scenario), path_text(path)
    with naming(name):
        if not name.lower().endswith((".toml", ".json")):
            raise ScenarioError("a scenario is TOML or JSON. End the name in .toml or .json.")
        is_json = name.lower().endswith(".json")
        text = json.dumps(mapping, indent=2) + "\n" if is_json else tomli_w.dumps(mapping)
        if len(text) > MAX_DOCUMENT_BYTES:
            raise ScenarioError(f"the file would be too large to load again. {TOO_LARGE}")
    write_text(os.path.expanduser(name), text)


def from_mapping(mapping: Any, name: str = "", folder: PathLike = ".") -> Scenario:
    """Return the scenario of a parsed file. Its tables are relative to ``folder``."""
    if not name:
        return _build(mapping, Path(folder))
    with naming(name):
        return replace(_build(mapping, Path(folder)), name=printable(name))


def to_mapping(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario as the dicts, lists and SI numbers of its file."""
    require_scenario(scenario)
    parts = {key: _given(getattr(scenario, key)) for key in _KEYS}
    return {"version": VERSION} | {key: part for key, part in parts.items() if part}


def _given(part: Any) -> dict[str, Any]:
    """Return the fields of a part, less those that leaving out would give."""
    given: dict[str, Any] = {}
    for field in fields(part):
        value = getattr(part, field.name)
        if isinstance(value, Steps):
            given[field.name] = _given(value)
        elif isinstance(value, np.ndarray):
            given |= {field.name: value.tolist()} if len(value) else {}
        elif not (left_out(value) or value == "ln"):
            given[field.name] = value
    return given


def _not_found(path: str) -> ScenarioError:
    for suffix in (".toml", ".json", ".txt"):
        if os.path.isfile(path + suffix):
            return ScenarioError(f"there is no such file. Did you mean {path + suffix!r}?")
    if os.path.dirname(path) or os.path.splitext(path)[1]:
        names = ", ".join(example_names())
        return ScenarioError(f"there is no such file. Check its path, or use an example: {names}.")
    return ScenarioError(f"there is no such file or example. {suggest(path, example_names())}")


def _build(mapping: Any, folder: Path) -> Scenario:
    if isinstance(mapping, Mapping):  # a newer version explains any unknown key
        _require_version(mapping.get("version", VERSION))
    top = section(mapping, "", ["version", *_KEYS], _KEYS)
    if "tasks" not in top:
        raise ScenarioError("tasks is missing. Add a [tasks] section with deadline and data.")
    sensor, channel, server = (
        section(top.get(key, {}), key, _KEYS[key], _KEYS) for key in ("sensor", "channel", "server")
    )
    log = None
    if isinstance(channel.get("gain"), Mapping):
        gain = section(channel.pop("gain"), "channel.gain", ["value", *LOG_KEYS], _KEYS)
        if gain.keys() <= {"time", "value"}:
            fix = "Give the lists time and value, or a log's file."
            require_keys(gain, "channel.gain", ["time", "value"], fix)
            channel["gain"] = Steps(**gain)
        else:
            log = gain
    parts = Sensor(**sensor), Channel(**channel), Server(**server)
    scenario = Scenario(_tasks(top["tasks"], folder), *parts)
    return scenario if log is None else with_gain_log(scenario, log, folder)


def _require_version(version: Any) -> None:
    if version in (VERSION, str(VERSION)) and not isinstance(version, bool):
        return
    newer = isinstance(version, int | float) and version > VERSION
    raise ScenarioError(
        f"version is {reprlib.repr(version)}, but this cvxjstrc reads version {VERSION}. "
        + ("Upgrade cvxjstrc to read this file." if newer else f"Write version = {VERSION}.")
    )


def _tasks(given: Any, folder: Path) -> Tasks:
    tasks = section(given, "tasks", [*_KEYS["tasks"], "file"], _KEYS)
    if "file" not in tasks:
        require_keys(
            tasks, "tasks", ["deadline", "data"], "Give the lists deadline and data, or a file."
        )
        return Tasks(**tasks)
    if len(tasks) > 1:
        raise ScenarioError("tasks has both a file and lists. Keep one of the two.")
    path = file_of(tasks, "tasks", folder)
    with naming(f"tasks.file: {path}"):
        return read_tasks(path)
