"""The tasks of a scenario file: its own lists, or a table whose columns it may describe."""

from collections import Counter
from collections.abc import Collection, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.hints.task_titles import question_tasks
from cvxjstrc.files.keys import SECTIONS, TASK_TABLE_KEYS, file_of, require_keys, section
from cvxjstrc.files.provenance import TableSummary, attach, typical_step
from cvxjstrc.files.source import naming, printable
from cvxjstrc.files.table_keys import column_name, rules_of, sheet_of, units_of
from cvxjstrc.files.table_reader import find_header, read_columns
from cvxjstrc.files.tables import binary
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.column import Column, NoRowsError
from cvxjstrc.files.tables.header import Header, position_of
from cvxjstrc.files.tables.selection import Wanted
from cvxjstrc.files.tables.time_zero import time_zero
from cvxjstrc.files.tasks.task_table import TaskTable, count_from_zero, naming_table
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.scenario.timestamps import Moment, has_stamps
from cvxjstrc.scenario.units import Kind
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.phrases import first_few, listing

_KINDS: dict[str, Kind] = {"release": "time", "deadline": "time", "within": "time", "data": "data"}
_ROLES = (*_KINDS, "device")
_HINT = 'Name columns with other titles as in columns = { deadline = "Due", data = 2 }.'


def tasks_of(given: Any, folder: Path, devices: Collection[str]) -> tuple[Tasks, Moment | None]:
    """Return the tasks of a ``[tasks]`` section, and the moment of time 0 if they have dates.

    ``devices`` are the names that the scenario lists.
    """
    tasks = section(given, "tasks", SECTIONS["tasks"], SECTIONS)
    if "file" in tasks:
        return _TableKeys(tasks, folder, devices).read()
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
    return listed, listed.origin


def _deadlines(release: Any, within: Any) -> Any:
    """Return the deadlines as the releases are given: in seconds, or as timestamps."""
    release = fields.as_list(release, "tasks.release")
    allowed = _times_allowed(within, release)
    if has_stamps(release):
        return [at + timedelta(seconds=time) for at, time in zip(release, allowed, strict=True)]
    return fields.number_list(release, "time", "tasks.release", "zero or more") + allowed


def _times_allowed(within: Any, release: Any) -> Floats:
    """Return the time that the key ``within`` allows each task, from one value or a list."""
    if not isinstance(within, list | tuple):
        return np.full(len(release), fields.number(within, "time", "tasks.within"))
    allowed = fields.number_list(within, "time", "tasks.within")
    fields.require_same_length(**{"tasks.release": release, "tasks.within": allowed})
    return allowed


class _TableKeys:
    """The tables that a ``[tasks]`` section names, and what the section says of them."""

    def __init__(self, keys: Mapping[str, Any], folder: Path, devices: Collection[str]) -> None:
        for key in sorted(keys.keys() - {"file", "within", "origin", *TASK_TABLE_KEYS}):
            raise ScenarioError(
                f"tasks has both a file and lists. Remove tasks.{key}; to name the file's column "
                f'for it, write columns = {{ {key} = "TITLE" }}.'
            )
        given = section(keys.get("columns", {}), "tasks.columns", _ROLES)
        self.names = {role: column_name(given[role], f"tasks.columns.{role}") for role in given}
        self.keys, self.devices, self.within = keys, devices, keys.get("within")
        dues = [f"columns.{role}" for role in ("deadline", "within") if role in given]
        dues += ["within"] * (self.within is not None)
        if len(dues) > 1:
            raise ScenarioError(f"tasks has both {dues[0]} and {dues[1]}. Keep one of the two.")
        self.states_due = bool(dues)
        self.rules, self.sheet = rules_of(keys, "tasks"), sheet_of(keys, "tasks")
        self.zero, self.paths = time_zero(keys.get("origin"), "tasks.origin"), _paths(keys, folder)

    def read(self) -> tuple[Tasks, Moment | None]:
        """Return the tasks, and the moment of time 0 if the tables have timestamps."""
        tables = self._tables()
        origin, names = count_from_zero(tables, self.zero), []
        for table in tables:
            with naming_table(table.file):
                table.skip_invalid(from_zero=True)
                table.require_valid()
                names += table.body.label.names() if table.body.label else []
            table.body.report_skipped()
        values = {
            role: np.concatenate([table.values[role] for table in tables])
            for role in tables[0].values
        }
        files, release = listing(table.file for table in tables), values.get("release")
        with naming(f"tasks.file: {files}"):
            if self.within is not None:
                values["within"] = _times_allowed(self.within, release)
            if "within" in values:
                values["deadline"] = values["release"] + values["within"]
            deadline = values["deadline"]
            tasks = Tasks(deadline, values["data"], release, names or None, origin=origin)
        question_tasks(tables[0].body, tables[0].columns, tasks, bool(self.devices))
        starts = deadline if release is None else release
        attach(tasks, TableSummary(
            "tasks", files, len(deadline), sum(table.body.count for table in tables),
            float(starts.min()), float(deadline.max()), typical_step(starts), "sizes",
            float(tasks.data.min()), float(tasks.data.max()), "bit",
        ))  # fmt: skip
        return tasks, origin

    def _tables(self) -> list[TaskTable]:
        """Return the tables that have tasks, of which there must be one."""
        tables: list[TaskTable] = []
        empty: list[str] = []
        for path in self.paths:
            with naming_table(path):
                try:
                    tables.append(TaskTable(*self._columns(path), self.zero))
                except NoRowsError:
                    empty.append(printable(path))
                    if len(empty) == len(self.paths):
                        raise
                else:
                    _require_same_roles(tables[0], tables[-1])
        if empty:
            notice(f"tasks.file: no task is read from {first_few(empty)}.")
        return tables

    def _columns(self, path: str) -> tuple[Body, dict[str, Column]]:
        """Return the rows, and the columns of numbers by role: a time, the data, another time."""
        needs: list[list[str | int]] = [] if self.states_due else [["deadline", "within"]]
        needs += [
            [name] for role, name in ({"data": "data"} | self.names).items() if role in _KINDS
        ]
        labels = [*self.rules.where, *([self.names["device"]] if "device" in self.names else [])]
        top = find_header(path, needs, binary.TASKS, labels, _HINT, self.sheet)
        names = self._with_titled_columns(top)
        if "release" not in names and "deadline" not in names:
            raise ScenarioError(
                "within counts from each task's release, but no column is named for that. Name it "
                'as in columns = { release = "TITLE" }, or give deadlines from time 0.'
            )
        first = "deadline" if "deadline" in names else "release"
        roles = [role for role in dict.fromkeys([first, "data", *_KINDS]) if role in names]
        units = units_of(self.keys, "tasks", {role: _KINDS[role] for role in roles})
        wanted = [Wanted(names[r], _KINDS[r], r in self.names, units.get(r), role=r) for r in roles]
        label = Wanted(names["device"], "number", True) if "device" in names else None
        dated = first == "release"
        body = read_columns(
            path, top, wanted, label=label, rules=self.rules, dated=dated, names=self.devices
        )
        return body, dict(zip(roles, body.columns, strict=True))

    def _with_titled_columns(self, top: Header) -> dict[str, str | int]:
        """Return the user's names, and those of the other roles that a title spells out."""
        names = {"data": "data"} | self.names
        if not self.states_due:
            due = "deadline" if top.has("deadline") else "within"
            names[due] = due
        taken = {position_of(top, name, role in self.names) for role, name in names.items()}
        for role in ("release", *["device"] * bool(self.devices)):
            if role not in names and top.has(role) and position_of(top, role, True) not in taken:
                names[role] = role
        return names


def _paths(keys: Mapping[str, Any], folder: Path) -> list[str]:
    """Return the one file that the section names, or its list of files."""
    names = (
        keys["file"] if isinstance(keys["file"], list | tuple) and keys["file"] else [keys["file"]]
    )
    paths = [file_of({"file": name}, "tasks", folder) for name in names]
    for path, count in Counter(paths).items():
        if count > 1:
            raise ScenarioError(f"tasks.file lists {printable(path)} twice. Keep it once.")
    return paths


def _require_same_roles(first: TaskTable, table: TaskTable) -> None:
    expected, found = (
        [*sorted(each.columns), *["device"] * bool(each.body.label)] for each in (first, table)
    )
    if found != expected:
        raise ScenarioError(
            f"it has columns for {listing(found)}, but {first.file} has them for "
            f"{listing(expected)}. Give all the files the same columns."
        )
    for role, column in table.columns.items():
        other = first.columns[role]
        if column.is_bare() and other.is_bare() and (column.unit is None) != (other.unit is None):
            raise ScenarioError(
                f"{column.place()} has a unit in only one of this file and {first.file}. If both "
                f"have the same, {column.unit_key()}. Otherwise give each its own in the title."
            )
