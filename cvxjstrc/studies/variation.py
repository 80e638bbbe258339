"""The names of the fields that a sweep can vary, and what each does to a scenario."""

import re
from dataclasses import replace
from functools import partial

from cvxjstrc.errors import ScenarioError, notice, suggest
from cvxjstrc.files.source import naming
from cvxjstrc.network.limits import LIMITS
from cvxjstrc.scenario.editing import alone, value_of, with_device_values, with_value
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.scenario.units import Kind
from cvxjstrc.studies import changes
from cvxjstrc.studies.changes import ASPECTS, WINDOWS
from cvxjstrc.studies.values import Value, Variation
from cvxjstrc.support.phrases import first_few

_SINGLE: dict[str, Kind | None] = {
    "sensor.cycles_per_bit": "number",
    "sensor.capacitance": "number",
    "channel.bandwidth": "frequency",
    "channel.noise": "power",
    "channel.gain": "gain",
    "channel.rate_law": None,
    "channel.circuit_power": "power",
    "channel.sharing": None,
    **{key: limit.kind for key, limit in LIMITS.items() if not limit.is_windows},
}
_LISTS: dict[str, Kind] = {
    "tasks.data": "data",
    "tasks.deadline": "time",
    "tasks.release": "time",
    "tasks.within": "time",
    "channel.gain.time": "time",
    "channel.gain.value": "gain",
}
_FACTOR = "channel.gain.factor"
_NAMES = [*_SINGLE, *(name for name in _LISTS if name.startswith("tasks")), "horizon", *WINDOWS]
_NAMES.append(_FACTOR)
# The fields in words, where the last part of the name does not say enough.
_WORDS = {key: limit.label for key, limit in LIMITS.items()} | {
    "channel.gain": "channel gain",
    "channel.sharing": "sharing of the band",
    "tasks.within": "time allowed",
    "channel.gain.time": "start",
    "channel.gain.value": "gain",
}
_ADDRESS = re.compile(rf"([a-z_.]+?)(?:\.([0-9]{{1,9}}))?(?:\.({'|'.join(ASPECTS)}))?")
# A device's name may hold dots, so the field is what follows the last "sensor." or "channel.".
_OF_DEVICE = re.compile(r"devices\.(.+)\.((?:sensor|channel)\..+)", re.DOTALL)
_MOST_NAMED = 3  # devices in a notice


def variation(scenario: Scenario, field: str) -> Variation:
    """Return how to set the field of this dotted name, or refuse the name."""
    if isinstance(field, str) and field.startswith("devices"):
        return _of_device(scenario, field)
    if isinstance(field, str) and field == _FACTOR:
        scale = partial(changes.with_common_factor, scenario)
        return Variation(field, "channel.gain", "gain", "factor on the gain", scale)
    address = _ADDRESS.fullmatch(field) if isinstance(field, str) else None
    if address is None:
        raise _unknown(field)
    name, entry, aspect = address.groups()
    key = ".".join(name.split(".")[:2])
    if key in (*_SINGLE, *WINDOWS):
        _require_an_effect(scenario, field, key)
    if name in WINDOWS:
        return _of_windows(scenario, field, name, entry, aspect)
    if name in _LISTS and entry and not aspect:
        index = _index(scenario, field, name, entry)
        meaning = (
            f"{_in_words(name)} of {'task' if key.startswith('tasks') else 'step'} {index + 1}"
        )
        if name == "tasks.within":
            return Variation(
                field, key, "time", meaning, partial(changes.with_within, scenario, index)
            )
        return Variation(
            field, key, _LISTS[name], meaning, partial(changes.with_entry, scenario, name, index)
        )
    if field == "channel.gain" and isinstance(scenario.channel.gain, Steps):
        return Variation(
            field, key, "gain", "time-averaged gain", partial(changes.with_mean_gain, scenario)
        )
    if field in _SINGLE:
        return Variation(
            field, key, _SINGLE[field], _in_words(field), partial(with_value, scenario, field)
        )
    return _of_all_tasks(scenario, field)


def notice_overrides(scenario: Scenario, varied: Variation) -> None:
    """Say which devices a sweep of a common setting leaves as they are."""
    if varied.field.startswith(("devices", _FACTOR)) or "." not in varied.key:
        return
    if names := [each.name for each in scenario.devices if changes.overrides(each, varied.key)]:
        listed = first_few(map(repr, names), _MOST_NAMED)
        notice(f"This sweep leaves alone the devices that set their own {varied.key}: {listed}.")


def _of_all_tasks(scenario: Scenario, field: str) -> Variation:
    scaled = {"tasks.data": scenario.tasks.data, "tasks.release": changes.releases(scenario)}
    if field in scaled and not scaled[field].any():
        raise ScenarioError(
            located(scenario, f"{field} is all 0, so there are no proportions to keep. ")
            + f"Vary one task, such as {field}.1."
        )
    known: dict[str, tuple[Kind, str, partial[Scenario]]] = {
        "tasks.data": ("data", "total data", partial(changes.with_total, scenario)),
        "tasks.deadline": ("time", "last deadline", partial(changes.with_last_deadline, scenario)),
        "tasks.release": ("time", "last release", partial(changes.with_last_release, scenario)),
        "tasks.within": (
            "time",
            "time allowed",
            partial(changes.with_within, scenario, slice(None)),
        ),
        "horizon": ("time", "horizon", partial(changes.with_horizon, scenario)),
    }
    if field not in known:
        raise _unknown(field)
    return Variation(field, field, *known[field])


def _of_device(scenario: Scenario, field: str) -> Variation:
    names = [device.name for device in scenario.devices]
    if not names:
        raise ScenarioError(
            located(scenario, f"there is no {field[:60]!r} to vary, since no devices are listed. ")
            + "Name the field alone, as in channel.gain."
        )
    address = _OF_DEVICE.fullmatch(field)
    if address is None or address[2] == "channel.sharing":
        raise ScenarioError(
            f"There is no field {field[:60]!r} to vary. Name a device and one of its own sensor "
            f"or channel settings, as in devices.{names[0]}.channel.gain."
        )
    name, rest = address.groups()
    if name not in names:
        raise ScenarioError(
            located(scenario, f"there is no device {name[:60]!r}. {suggest(name, names)}")
        )
    index = names.index(name)
    with naming(f"devices.{name}"):
        varied = variation(alone(scenario, index), rest)

    def at(value: Value) -> Scenario:
        return with_device_values(
            scenario, varied.key, {index: value_of(varied.at(value), varied.key)}
        )

    return replace(varied, field=field, meaning=f"{varied.meaning} of {name}", at=at)


def _require_an_effect(scenario: Scenario, field: str, key: str) -> None:
    devices = scenario.devices
    if devices and all(changes.overrides(device, key) for device in devices):
        raise ScenarioError(
            located(scenario, f"every device sets its own {key}, so the common one has no effect. ")
            + f"Vary one device's, as in devices.{devices[0].name}.{field}"
            + (f", or all gains together with {_FACTOR}." if key == "channel.gain" else ".")
        )


def _of_windows(
    scenario: Scenario, field: str, name: str, entry: str | None, aspect: str | None
) -> Variation:
    count = len(value_of(scenario, name))
    if not count:
        fix = "Add one to it."
        for device in [each for each in scenario.devices if len(value_of(each, name))][:1]:
            fix = f"Vary a device's own, as in devices.{device.name}.{field}."
        raise ScenarioError(located(scenario, f"{name} has no window to vary. {fix}"))
    if aspect is None:
        choices = ", ".join(f"{field}.{each}" for each in ASPECTS)
        raise ScenarioError(f"{field} is more than one number. Vary one of {choices}.")
    if entry is None and count > 1 and aspect in ("start", "end"):
        raise ScenarioError(
            located(scenario, f"{name} has {count} windows. ")
            + f"Say which one, counting from 1, as in {name}.1.{aspect}."
        )
    rows = slice(None) if entry is None else _index(scenario, field, name, entry)
    windows = _WORDS[name] if count > 1 else _WORDS[name][:-1]
    meaning = (
        f"{aspect} of the {windows}"
        if entry is None
        else f"{aspect} of {_WORDS[name][:-1]} {entry}"
    )
    return Variation(
        field, name, "time", meaning, partial(changes.with_windows, scenario, name, rows, aspect)
    )


def _in_words(name: str) -> str:
    return _WORDS.get(name) or name.rpartition(".")[2].replace("_", " ")


def _index(scenario: Scenario, field: str, name: str, entry: str) -> int:
    count = len(value_of(scenario, "tasks.data" if name.startswith("tasks") else name))
    if not 1 <= int(entry) <= count:
        fix = f"Count from 1 to {count}." if count else "The gain is constant: vary channel.gain."
        raise ScenarioError(located(scenario, f"there is no {field}. {fix}"))
    return int(entry) - 1


def _unknown(field: object) -> ScenarioError:
    text = str(field)[:60]
    owners = [name for name in sorted(_NAMES) if name.endswith(f".{text}")]
    if owners:
        fix = f"Write {' or '.join(owners)}."
    elif "[" in text:
        fix = "Name an entry with a dot, counting from 1, as in tasks.data.1."
    elif text.startswith("tasks.device"):
        fix = "A sweep keeps each task on its device. Write a scenario for each assignment."
    elif text in _LISTS:
        fix = f"Vary one step, as in {text}.2, or all of them with channel.gain or horizon."
    else:
        fix = suggest(text, [*_NAMES, *(f"{name}.{each}" for name in WINDOWS for each in ASPECTS)])
    return ScenarioError(f"There is no field {text!r} to vary. {fix}")
