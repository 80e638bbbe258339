"""Store what the installed release writes, in the current folder.

Run it once for each release, in a folder that has the release's name and holds the hand-written
inputs: ``program.py``, ``field.toml`` and its tables. The tests then hold later versions to it.
"""

import inspect
import json
import runpy
import subprocess
import sys
from pathlib import Path

import typer

import cvxjstrc as cj
from cvxjstrc.cli import app

BENCH = "bench --family paper --solver height --solver CLARABEL --formulation rescaled"
SWEEP = "sweep paper server.buffer 600 1kbit none --draws 2 --baselines --out"
EXPORT = "export paper-buffer --formulation rescaled --out"
# Each command is stored with its exit code, and with its output if that is JSON.
COMMANDS = [
    "solve field.toml --json",
    "solve saved.toml --engine conic --solver CLARABEL --json",
    "solve saved.json --engine ladder --json",
    "check paper-buffer --tolerance 1e-7 --json",
    "verify field.toml schedule.csv --json",
    "verify paper schedule.csv",
    "solve template.toml",
    "solve field.toml --engine height",
    "sweep paper server.buffer 600",
]


def signatures():
    """Return the parameters of every public function, class and method."""
    found = {f"{m.__name__.rpartition('.')[2]}.{name}": getattr(m, name)
             for m in (cj, cj.height, cj.plot) for name in m.__all__}  # fmt: skip
    methods = ("add", "add_cost", "solve", "sensed_by", "sent_by")
    found |= {f"Model.{name}": getattr(cj.Model, name) for name in methods}
    return {
        name: [[p.name, p.kind.name, p.default is p.empty] for p in parameters]
        for name, thing in found.items()
        if inspect.isfunction(thing) or inspect.isfunction(getattr(thing, "__init__", None))
        for parameters in [inspect.signature(thing).parameters.values()]
        if thing is not cj.Solution  # only engines build one
    }


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: [flag for option in command.params for flag in option.opts if flag.startswith("-")]
        for name, command in commands.items()
    }


def run(command):
    arguments = [sys.executable, "-m", "cvxjstrc", *command.split()]
    done = subprocess.run(arguments, capture_output=True, text=True)
    return {
        "code": done.returncode,
        "json": json.loads(done.stdout) if "--json" in command else None,
    }


def store(name, value):
    Path(name).write_text(json.dumps(value, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    field = cj.load("field.toml")
    cj.save(field, "saved.toml")
    cj.save(field, "saved.json")
    cj.save_schedule(cj.solve(field), "schedule.csv")
    for command in "init template.toml", f"{SWEEP} sweep.csv", f"{EXPORT} export.cbf":
        assert run(command)["code"] == 0
    assert run(f"{BENCH} --out bench")["code"] == 0
    for report in *Path("bench").glob("*.png"), Path("bench/report.md"):
        report.unlink()
    store("results.json", json.loads(runpy.run_path("program.py")["results"]()))
    store("commands.json", {command: run(command) for command in COMMANDS})
    store("surface.json", {"signatures": signatures(), "flags": flags()})
