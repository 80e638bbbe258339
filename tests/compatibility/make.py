"""Store what the installed release writes, in the current folder.

Run it once for each release, in a folder that has the release's name and holds the hand-written
inputs: ``program.py``, and the scenarios, tables and policy that it and the commands below
read. The tests then hold later versions to it.
"""

import inspect
import json
import runpy
import subprocess
import sys
from pathlib import Path

import typer

import cvxjstrc as cj
from cvxjstrc import accuracy
from cvxjstrc.cli import app

BENCH = "bench --family paper --solver height --solver CLARABEL --formulation rescaled"
SWEEP = "sweep paper server.buffer 600 1kbit none --draws 2 --baselines --out"
EXPORT = "export paper-buffer --formulation rescaled --out"
SIMULATE = "simulate packets.toml --policy replan --policy policy.py:spread --lookahead 1s"
# Each command is stored with its exit code, and with its output if that is JSON.
COMMANDS = [
    "solve field.toml --json",
    "solve dated.toml --json",
    "solve saved.toml --engine conic --solver CLARABEL --json",
    "solve saved.json --engine ladder --json",
    "solve paper --after done.csv --json",
    "solve packets.toml --after bits.csv",
    "check field.toml --tolerance 1e-7 --json",
    "verify field.toml schedule.csv --json",
    "verify band.toml band.csv",
    "verify packets.toml bits.csv",
    "verify packets.toml done.csv",
    f"{SIMULATE} --step 5s --json",
    "simulate band.toml",
    "solve template.toml",
    "solve band.toml --engine ladder",
]
# Users receive these and never build one.
RESULTS = {"Solution", "DeviceSolution", "ModelSolution", "Run", "State", "Prices"}


def public():
    """Return everything that is public, by its dotted name."""
    modules = cj, cj.height, cj.plot, cj.paper, accuracy
    return {
        f"{module.__name__.rpartition('.')[2]}.{name}": getattr(module, name)
        for module in modules
        for name in module.__all__
    }


def members(kind):
    """Return the names of a class's public methods, properties and fields."""
    names = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
    return sorted(name for name in names - {*dir(Exception), *dir(tuple)} if name[0] != "_")


def names():
    """Return every public name, with its members if it is a class."""
    return {name: members(it) if inspect.isclass(it) else [] for name, it in public().items()}


def signatures():
    """Return the parameters of every public function, class and method."""
    found = public()
    for kind in filter(inspect.isclass, public().values()):
        found |= {f"{kind.__name__}.{name}": getattr(kind, name, None) for name in members(kind)}
    return {
        name: [[p.name, p.kind.name, p.default is p.empty] for p in parameters]
        for name, thing in found.items()
        if inspect.isfunction(thing)
        or inspect.ismethod(thing)
        or (inspect.isclass(thing) and inspect.isfunction(thing.__init__))
        for parameters in [inspect.signature(thing).parameters.values()]
        if thing.__name__ not in RESULTS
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
    cj.save_schedule(cj.solve(cj.load("band.toml")), "band.csv")
    cj.save(cj.load("band.toml"), "saved-band.toml")
    for command in "init template.toml", f"{SWEEP} sweep.csv", f"{EXPORT} export.cbf":
        assert run(command)["code"] == 0
    assert run(f"{SIMULATE} --out runs.csv")["code"] == 0
    assert run(f"{BENCH} --out bench")["code"] == 0
    for report in *Path("bench").glob("*.png"), Path("bench/report.md"):
        report.unlink()
    store("results.json", json.loads(runpy.run_path("program.py")["results"]()))
    store("commands.json", {command: run(command) for command in COMMANDS})
    store("surface.json", {"names": names(), "signatures": signatures(), "flags": flags()})
