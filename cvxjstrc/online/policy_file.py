"""A policy that the command line names as ``FILE.py:FUNCTION``."""

import sys
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.online.policies import Policy, described


def load_policy(given: str) -> str | Policy:
    """Return the function that a text names, by running its file; else return the text."""
    file, _, function = given.rpartition(":")
    if given.endswith(".py"):
        raise ScenarioError(f"--policy {given}: name the function too, as in {given}:decide.")
    if not file:
        return given
    path = Path(file).expanduser()
    # The module gets a new name, so that a file called random.py replaces nothing.
    spec = spec_from_file_location(f"_policy_{len(sys.modules)}", path)
    if spec is None or spec.loader is None or not path.is_file():
        raise ScenarioError(
            f"--policy {given}: there is no Python file {file}. Check its name and folder."
        )
    module = sys.modules[spec.name] = module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))  # it may import its neighbours, as a script can
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise ScenarioError(
            f"--policy {given}: running {file} raised {described(error)}"
        ) from error
    functions = [name for name, value in vars(module).items() if callable(value)]
    if function not in functions:
        fix = suggest(function, functions) if functions else "Define it there."
        raise ScenarioError(f"--policy {given}: {file} has no function {function!r}. {fix}")
    policy = partial(getattr(module, function))
    vars(policy)["__name__"] = given
    return policy
