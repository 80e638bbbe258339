"""Scenario files: TOML, or JSON with the same structure."""

import json
import os
import reprlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.files.atomic import write_text
from cvxjstrc.files.keys import SECTIONS, section
from cvxjstrc.files.scenario.document import MAX_DOCUMENT_BYTES, TOO_LARGE, read_document
from cvxjstrc.files.scenario.hardware import device_names, with_hardware
from cvxjstrc.files.scenario.mapping import VERSION, to_mapping
from cvxjstrc.files.source import PathLike, naming, path_text, printable
from cvxjstrc.files.tasks.task_reader import tasks_of
from cvxjstrc.scenario.scenario import Scenario

EXAMPLES = Path(__file__).parents[2] / "examples"


def example_names() -> list[str]:
    """Return the names of the bundled scenarios."""
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def load(name_or_path: PathLike) -> Scenario:
    """Return a bundled example, or read a scenario from a TOML or JSON file.

    Parameters
    ----------
    name_or_path : str or path-like
        A file, or one of the examples "paper", "paper-buffer", "bus", "drone", "wearable",
        "video", "crowd" and "shared-band". An example's name wins over a file of that name, which
        you can reach as ``"./paper"``.

    Returns
    -------
    Scenario
        The scenario in SI units, with the numbers of any task list or log that the file names.
        The paths of such tables are relative to the file's folder.

    Raises
    ------
    ScenarioError
        If anything cannot be used. The message names the file, and the key or the row and column.

    See Also
    --------
    save : Write such a file.

    Notes
    -----
    If a table can be read but may mean something else, a warning goes to the logger
    ``cvxjstrc``. Unless you have set up logging, it appears on standard error.

    Examples
    --------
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
    """Write a scenario to a file from which it loads back unchanged.

    The file stands alone, since it holds the numbers of any table in SI units. Constants that were
    left out stay left out, and a noise density stays a density.

    Parameters
    ----------
    scenario : Scenario
        The scenario to write.
    path : str or path-like
        The file, whose name must end in ``.toml`` or ``.json``. An existing file is replaced only
        once the new one is complete.

    Raises
    ------
    ScenarioError
        If the name has another ending, or the file cannot be written.

    See Also
    --------
    load : Read such a file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "copy.toml")
    ...     save(load("video"), path)
    ...     load(path) == load("video")
    True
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
    top = section(mapping, "", ["version", *SECTIONS, "devices"], SECTIONS)
    if "tasks" not in top:
        raise ScenarioError("tasks is missing. Add a [tasks] section with deadline and data.")
    tasks, zero = tasks_of(top["tasks"], folder, device_names(top))
    return with_hardware(tasks, top, folder, zero)


def _require_version(version: Any) -> None:
    if version in (VERSION, str(VERSION)) and not isinstance(version, bool):
        return
    newer = isinstance(version, int | float) and version > VERSION
    raise ScenarioError(
        f"version is {reprlib.repr(version)}, but this cvxjstrc reads version {VERSION}. "
        + ("Upgrade cvxjstrc to read this file." if newer else f"Write version = {VERSION}.")
    )
