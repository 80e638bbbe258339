"""The tasks of a scenario file: its own lists, or a table whose columns it may describe."""

from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.hints.task_titles import question_tasks
from cvxjstrc.files.keys import SECTIONS, TASK_TABLE_KEYS, file_of, require_keys, section
from cvxjstrc.files.provenance import TableSummary, attach, typical_step
from cvxjstrc.files.source import naming
from cvxjstrc.files.table_keys import column_name, units_of, where_of
from cvxjstrc.files.table_reader import find_header, read_columns
from cvxjstrc.files.tables import binary
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.column import Column
from cvxjstrc.files.tables.header import Header, position_of
from cvxjstrc.files.tables.selection import Wanted
from cvxjstrc.files.tables.summary_rows import LastRows
from cvxjstrc.files.tables.timestamps import Origin
from cvxjstrc.files.tasks.task_times import task_times
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.scenario.timestamps import set_origin, stamps_in
from cvxjstrc.scenario.units import Kind, show
from cvxjstrc.support.arrays import Floats

_KINDS: dict[str, Kind] = {"release": "time", "deadline": "time", "within": "time", "data": "data"}
_ROLES = (*_KINDS, "device")
_HINT = 'Name columns with other titles as in columns = { deadline = "Due", data = 2 }.'


def tasks_of(given: Any, folder: Path, has_devices: bool) -> tuple[Tasks, Origin | None]:
    """Return the tasks of a ``[tasks]`` section, and the moment of time 0 if they have dates."""
    tasks = section(given, "tasks", SECTIONS["tasks"], SECTIONS)
    if "file" in tasks:
        if "origin" in tasks:
            raise ScenarioError("tasks.origin dates the lists deadline and release. Remove it.")
        return _TaskTable(tasks, folder, has_devices).read()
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
    return listed, listed.origin and Origin.of(listed.origin)


def _deadlines(release: Any, within: Any) -> Any:
    """Return the deadlines as the releases are given: in seconds, or as timestamps."""
    release = fields.as_list(release, "tasks.release")
    allowed = _times_allowed(within, release)
    if stamps_in(release, "tasks.release"):
        return [at + timedelta(seconds=time) for at, time in zip(release, allowed, strict=True)]
    return fields.number_list(release, "time", "tasks.release", "zero or more") + allowed


def _times_allowed(within: Any, release: Any) -> Floats:
    """Return the time that the key ``within`` allows each task, from one value or a list."""
    if not isinstance(within, list | tuple):
        return np.full(len(release), fields.number(within, "time", "tasks.within"))
    allowed = fields.number_list(within, "time", "tasks.within")
    fields.require_same_length(**{"tasks.release": release, "tasks.within": allowed})
    return allowed


class _TaskTable:
    """The table that a ``[tasks]`` section names, and what the section says of it."""

    def __init__(self, keys: Mapping[str, Any], folder: Path, has_devices: bool) -> None:
        for key in sorted(keys.keys() - {"file", "within", *TASK_TABLE_KEYS}):
            raise ScenarioError(
                f"tasks has both a file and lists. Remove tasks.{key}; to name the file's column "
                f'for it, write columns = {{ {key} = "TITLE" }}.'
            )
        given = section(keys.get("columns", {}), "tasks.columns", _ROLES)
        self.names = {role: column_name(given[role], f"tasks.columns.{role}") for role in given}
        self.keys, self.has_devices, self.within = keys, has_devices, keys.get("within")
        dues = [f"columns.{role}" for role in ("deadline", "within") if role in given]
        dues += ["within"] * (self.within is not None)
        if len(dues) > 1:
            raise ScenarioError(f"tasks has both {dues[0]} and {dues[1]}. Keep one of the two.")
        self.states_due = bool(dues)
        self.where, self.path = where_of(keys, "tasks"), file_of(keys, "tasks", folder)

    def read(self) -> tuple[Tasks, Origin | None]:
        """Return the tasks, and the moment of time 0 if the table has dates."""
        with naming(f"tasks.file: {self.path}"):
            body, columns = self._columns()
            values, origin = task_times(body, columns)
            values["data"] = columns["data"].parsed(may_miss=True)
            last = LastRows(body, values[next(iter(columns))], values["data"])
            count = len(body.rows) - last.count_summaries()
            body.question_names(before=body.rows[count - 1] + 1)
            for role, column in columns.items():
                if np.isnan(values[role][:count]).any():
                    column.parsed()  # which names the missing cell
                sign: fields.Sign = "positive" if role in ("deadline", "within") else "zero or more"
                values[role] = column.checked(values[role][:count], sign)
            release, deadline = values.get("release"), self._deadlines(values, columns)
            devices = body.label.names()[:count] if body.label else None
            tasks = Tasks(deadline, values["data"], release, devices)
        question_tasks(body, columns, tasks, self.has_devices)
        set_origin(tasks, origin and origin.stamp())
        starts = deadline if release is None else release
        attach(tasks, TableSummary(
            "tasks", columns["data"].file, count, body.count, float(starts.min()),
            float(deadline.max()), typical_step(starts), "sizes", float(tasks.data.min()),
            float(tasks.data.max()), "bit",
        ))  # fmt: skip
        return tasks, origin

    def _columns(self) -> tuple[Body, dict[str, Column]]:
        """Return the rows, and the columns of numbers by role: a time, the data, another time."""
        needs: list[list[str | int]] = [] if self.states_due else [["deadline", "within"]]
        needs += [
            [name] for role, name in ({"data": "data"} | self.names).items() if role in _KINDS
        ]
        labels = [*self.where, *([self.names["device"]] if "device" in self.names else [])]
        top = find_header(self.path, needs, binary.TASKS, labels, _HINT)
        names = self._with_titled_columns(top)
        if "release" not in names and "deadline" not in names:
            raise ScenarioError(
                "within counts from each task's release, but no column is named for that. Name it "
                'as in columns = { release = "TITLE" }, or give deadlines from time 0.'
            )
        first = "deadline" if "deadline" in names else "release"
        roles = [role for role in dict.fromkeys([first, "data", *_KINDS]) if role in names]
        units = units_of(self.keys, "tasks", {role: _KINDS[role] for role in roles})
        wanted = [Wanted(names[r], _KINDS[r], r in self.names, units.get(r)) for r in roles]
        label = Wanted(names["device"], "number", True) if "device" in names else None
        body = read_columns(
            self.path, top, wanted, label=label, where=self.where, dated=first == "release"
        )
        return body, dict(zip(roles, body.columns, strict=True))

    def _with_titled_columns(self, top: Header) -> dict[str, str | int]:
        """Return the user's names, and those of the other roles that a title spells out."""
        names = {"data": "data"} | self.names
        if not self.states_due:
            due = "deadline" if top.has("deadline") else "within"
            names[due] = due
        taken = {position_of(top, name, role in self.names) for role, name in names.items()}
        for role in ("release", *["device"] * self.has_devices):
            if role not in names and top.has(role) and position_of(top, role, True) not in taken:
                names[role] = role
        return names

    def _deadlines(self, values: dict[str, Floats], columns: dict[str, Column]) -> Floats:
        if self.within is not None:
            return values["release"] + _times_allowed(self.within, values["release"])
        if "within" in values:
            return values["release"] + values["within"]
        deadline, column = values["deadline"], columns["deadline"]
        if "release" in values and (early := deadline <= values["release"]).any():
            row = int(early.argmax())
            raise ScenarioError(
                f"{column.place(row)}: the deadline at {show(deadline[row], 'time')} is not after "
                f"the release at {show(values['release'][row], 'time')}. If the column counts from "
                f"the release, name it as in columns = {{ within = {column.key_value()} }}."
            )
        return deadline
