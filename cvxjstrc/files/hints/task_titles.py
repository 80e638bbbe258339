"""Notices for the signs that a task table means more, or something else, than was read."""

import re

from cvxjstrc.errors import notice
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.column import Column
from cvxjstrc.files.tables.header import words_of
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.scenario.units import SI

# Titles that suggest a meaning, by their words.
_ARRIVAL = re.compile(
    r"arriv|releas|creat|generat|submi[ts]|ready|enqueu|time ?stamp|ankunft"
    r"|\b(start|begin|gen|arr|issued?|birth|capture|pts)(time)?\b|^(time|t)\b( \w{1,3})?$"
)
_DEVICE = re.compile(r"\b(device|user|ue|node|sensor|source|src|owner|client)")
_SURELY_DEVICE = re.compile(r"^device$")
_RELATIVE = re.compile(r"\brel(ative)?\b|latency|delay|slack|budget|within|ttl")
_GAPS = re.compile(r"inter ?(arriv|packet|frame)|\b(iat|delta|gap)\b")
_USUALLY_BYTES = re.compile(r"\b(len|length|octets|payload)\b|\b(pkt|packet|frame|file) ?size")
_DAY_NUMBERS = (36_526, 54_789)  # a spreadsheet's, from the year 2000 to 2050


def question_tasks(body: Body, columns: dict[str, Column], tasks: Tasks, devices: bool) -> None:
    """Give the notices for a table, its columns by role, and whether there are ``devices``."""
    _question_unused(body, "release" in columns, devices)
    data = columns["data"]
    if data.lacks_unit() and _USUALLY_BYTES.search(words_of(data.title)):
        notice(
            f"{data.file}: {data.place()} has no unit and is read in bit, but such a column often "
            'counts bytes. Give its unit, as in units = { data = "B" }, or "bit" if that is right.'
        )
    if release := columns.get("release"):
        _question_releases(release, tasks)
        _question_dues(release, columns.get("deadline"), columns.get("within"))


def _question_unused(body: Body, has_releases: bool, has_devices: bool) -> None:
    file = body.columns[0].file
    if not has_releases and (at := _unused(body, _ARRIVAL)) is not None:
        notice(
            f"{file}: column {body.titles[at]!r} is not used, so every task is there from time 0. "
            f"If it holds arrival times, set tasks.columns = {{ release = {body.key_value(at)} }}."
        )
    if body.label or (at := _unused(body, _DEVICE if has_devices else _SURELY_DEVICE)) is None:
        return
    if has_devices:
        notice(
            f"{file}: column {body.titles[at]!r} is not used, so any device may do any task. If it "
            f"holds each task's device, set tasks.columns = {{ device = {body.key_value(at)} }}."
        )
    elif len(set(body.sample(at))) > 1:
        notice(
            f"{file}: column {body.titles[at]!r} is not used, so one device does all the tasks. "
            "List the devices under the key devices, or keep the tasks of one with tasks.where."
        )


def _unused(body: Body, title: re.Pattern[str]) -> int | None:
    """Return the first unread column with such a title that holds more than zeros and dashes."""
    titled = (at for at in body.unread if title.search(words_of(body.titles[at])))
    return next((at for at in titled if any(c.strip(" -0.,") for c in body.sample(at))), None)


def _question_releases(release: Column, tasks: Tasks) -> None:
    assert tasks.release is not None
    start = f"{release.file}: {release.place()} is read as the time since 0"
    if _GAPS.search(words_of(release.title)):
        notice(f"{start}. If it holds the gaps between arrivals, give their running sum instead.")
    first, last = _DAY_NUMBERS
    if release.lacks_unit() and first <= tasks.release.min() <= tasks.release.max() <= last:
        notice(
            f"{start}, in s. If these are a spreadsheet's day numbers, format them as date and "
            'time. If not, say so with units = { release = "s" }.'
        )


def _question_dues(release: Column, deadline: Column | None, within: Column | None) -> None:
    if deadline and _RELATIVE.search(words_of(deadline.title)):
        notice(
            f"{deadline.file}: {deadline.place()} is read as deadlines from time 0. If it counts "
            f"from the release, set tasks.columns = {{ within = {deadline.key_value()} }}."
        )
    # Releases in s with a latency budget in ms are usual, so that pair is not questioned.
    for stated, bare in ((release, deadline), (deadline, release), (release, within)):
        if stated and bare and stated.unit not in (None, SI) and bare.lacks_unit():
            notice(
                f"{bare.file}: {bare.place()} has no unit and is read in s, unlike "
                f"{stated.place()}. Give its unit with tasks.units."
            )
