"""The tasks of a scenario file: its own lists, or a table."""

from pathlib import Path
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.keys import SECTIONS, file_of, require_keys, section
from cvxjstrc.files.provenance import TableSummary, attach, typical_step
from cvxjstrc.files.source import naming
from cvxjstrc.files.tables.summaries import Foot
from cvxjstrc.files.tables.table import read_table
from cvxjstrc.problem import fields
from cvxjstrc.problem.tasks import Tasks


def tasks_of(given: Any, folder: Path) -> Tasks:
    """Return the tasks of a ``[tasks]`` section."""
    tasks = section(given, "tasks", SECTIONS["tasks"], SECTIONS)
    if "file" in tasks:
        if len(tasks) > 1:
            raise ScenarioError("tasks has both a file and lists. Keep one of the two.")
        path = file_of(tasks, "tasks", folder)
        with naming(f"tasks.file: {path}"):
            return read_tasks(path)
    if (within := tasks.pop("within", None)) is not None:
        if "deadline" in tasks:
            raise ScenarioError("tasks has both deadline and within. Keep one of the two.")
        require_keys(tasks, "tasks", ["release"], "tasks.within counts from each task's release.")
        release = fields.number_list(tasks["release"], "time", "tasks.release", "zero or more")
        within = within if isinstance(within, list) else [within] * len(release)
        slack = fields.number_list(within, "time", "tasks.within")
        fields.require_same_length(**{"tasks.release": release, "tasks.within": slack})
        tasks["deadline"] = release + slack
    fix = "Give the lists deadline and data, or a file."
    require_keys(tasks, "tasks", ["deadline", "data"], fix)
    return Tasks(**tasks)


def read_tasks(path: str) -> Tasks:
    """Return the tasks of a table with the columns ``deadline`` and ``data``."""
    body = read_table(path, {"deadline": "time", "data": "data"})
    values = [column.parsed(may_miss=True) for column in body.columns]
    count = len(body.rows) - Foot(body, values).count_summaries()
    body.question_names(before=body.rows[count - 1] + 1)
    for column, parsed in zip(body.columns, values, strict=True):
        if np.isnan(parsed[:count]).any():
            column.parsed()  # which names the missing cell
    deadline, data = body.columns
    tasks = Tasks(
        deadline.checked(values[0][:count], "positive"),
        data.checked(values[1][:count], "zero or more"),
    )
    attach(tasks, TableSummary(
        "tasks", data.file, count, len(body.rows), float(tasks.deadline.min()),
        float(tasks.deadline.max()), typical_step(tasks.deadline), "sizes",
        float(tasks.data.min()), float(tasks.data.max()), "bit",
    ))  # fmt: skip
    return tasks
