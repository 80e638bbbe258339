"""The tasks of a scenario file: its own lists, or a table."""

from pathlib import Path
from typing import Any

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.keys import SECTIONS, TASK_TABLE_KEYS, require_keys, section
from cvxjstrc.files.tables.timestamps import Origin
from cvxjstrc.files.task_table import TaskTable, deadlines_within
from cvxjstrc.problem import fields
from cvxjstrc.problem.tasks import Tasks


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
        release = fields.number_list(tasks["release"], "time", "tasks.release", "zero or more")
        tasks["deadline"] = deadlines_within(release, within)
    if isinstance(names := tasks.get("device"), list):  # as a device's name may be a number
        tasks["device"] = [str(name) if type(name) is int else name for name in names]
    fix = "Give the lists deadline and data, or a file."
    require_keys(tasks, "tasks", ["deadline", "data"], fix)
    return Tasks(**tasks), None
