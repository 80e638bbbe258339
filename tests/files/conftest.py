import json

import openpyxl
import pytest

import cvxjstrc as cj


@pytest.fixture
def write(tmp_path):
    """Return a function that saves text, bytes, or a workbook's rows, and returns the path."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        if isinstance(content, list):
            rows, content = content, openpyxl.Workbook()
            for row in rows:
                content.active.append(row)
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read_tasks(write):
    """Return a function from a table's content to its deadlines and sizes, as lists."""

    def read_tasks(content, name="table.csv"):
        write(content, name)
        tasks = cj.load(write(f'[tasks]\nfile = "{name}"', "field.toml")).tasks
        return tasks.deadline.tolist(), tasks.data.tolist()

    return read_tasks


@pytest.fixture
def described(write):
    """Return a function from a task table's content and keys to its tasks."""

    def described(content, name="table.csv", devices=(), **keys):
        write(content, name)
        scenario = {"tasks": {"file": name, **keys}, "devices": [{"name": d} for d in devices]}
        return cj.load(write(json.dumps(scenario), "field.json")).tasks

    return described


@pytest.fixture
def read(write):
    """Return a function from a log's content and keys to the channel, whose noise is 1e-13 W."""

    def read(content, keys=None, deadline=1e-3, name="log.csv", **channel):
        write(content, name)
        gain = {"file": name, **(keys or {"time": "t", "gain": "g"})}
        scenario = {
            "tasks": {"deadline": [deadline], "data": [1e6]},
            "channel": {"noise": "-100 dBm", "gain": gain, **channel},
        }
        return cj.load(write(json.dumps(scenario), "field.json")).channel

    return read
