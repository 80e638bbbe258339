"""The tasks of a scenario file: its own lists, or a table."""

from datetime import timedelta
from pathlib import Path
from typing import Any

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.keys import SECTIONS, TASK_TABLE_KEYS, require_keys, section
from cvxjstrc.files.tables.timestamps import Origin
from cvxjstrc.files.tasks.task_table import TaskTable, times_allowed
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.scenario.timestamps import origin_of, stamps_in


def tasks_of(given: Any, folder: Path, has_devices: bool) -> tuple[Tasks, Origin | None]:
    """Return the tasks of a ``[tasks]`` section, and the moment of time 0 if they have dates."""
    tasks = section(given, "tasks", SECTIONS["tasks"], SECTIONS)
    if "file" in tasks:
        return TaskTable(tasks, folder, has_devices).read()
    for key in tasks.keys() & TASK_TABLE_KEYS:
        raise ScenarioError(f"tasks.{key} describes a table. Give tasks.file too, or remove it.")
    if (within := tasks.pop("within", None)) is not None:
        if "deadline" in tasks:
            raise ScenarioError("tasks has both deadline and within. Keep one of the two.")
        require_keys(tasks, "tasks", ["release"], "tasks.within counts from each task's release.")
        tasks["deadline"] = _deadlines(tasks["release"], within)
    if isinstance(names := tasks.get("device"), list):  # as a device's name may be a number
        tasks["device"] = [str(name) if type(name) is int else name for name in names]
    fix = "Give the lists deadline and data, or a file."
    require_keys(tasks, "tasks", ["deadline", "data"], fix)
    listed = Tasks(**tasks)
    stamp = origin_of(listed)
    return listed, stamp and Origin.of(stamp)


def _deadlines(release: Any, within: Any) -> Any:
    """Return the deadlines as the releases are given: in seconds, or as timestamps."""
    release = fields.as_list(release, "tasks.release")
    allowed = times_allowed(within, release)
    if stamps_in(release, "tasks.release"):
        return [at + timedelta(seconds=time) for at, time in zip(release, allowed, strict=True)]
    return fields.number_list(release, "time", "tasks.release", "zero or more") + allowed
