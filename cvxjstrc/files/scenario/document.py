"""TOML and JSON text as plain dicts and lists."""

import json
import re
import tomllib
from typing import Any

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.source import encodings_of, printable, read_bytes
from cvxjstrc.scenario.numerals import TYPOGRAPHY

MAX_DOCUMENT_BYTES = 256_000_000
MAX_NESTING = 32
TOO_LARGE = "Move long lists into CSV files, and name them with tasks.file or channel.gain.file."

_TEXT = r'"(?:[^"\\\n]++|\\.)*+"?'
_TEXT_OR_COMMENT = re.compile(rf"{_TEXT}|'[^'\n]*+'?|#.*")
_JSON_COMMENT = re.compile(rf"({_TEXT})|//.*|/\*(?:[^*]++|\*(?!/))*+(?:\*/)?")
_TRAILING_COMMA = re.compile(rf"({_TEXT})|,(?=\s*+[]}}])")
_DEEP_KEY = re.compile(rf"\.(?:[\w \t-]*+\.){{{MAX_NESTING}}}")
_SYNTAX_ERRORS = (tomllib.TOMLDecodeError, json.JSONDecodeError)
_ADVICE = {
    r"overwrite|twice|[Dd]uplicate": "Give each key and each section once.",
    r'"[^"]*\\': "Write a path with / in place of each backslash.",
    r"[=:\[,]\s*[-+]?[\d.]+(?![eE][-+]?\d) ?[A-Za-zµμ]": 'Quote a value with a unit: "10 MHz".',
    r"=\s*\d+,\d": "Write a number with a decimal point and no commas.",
    r"[=:\[,]\s*-?\.\d|\d\.(?!\d)": "Write a digit on each side of a decimal point.",
    r"=\s*[A-Za-z]": 'Put text in quotes, as in rate_law = "ln".',
}


def read_document(path: str) -> Any:
    """Return what a file holds: JSON if its suffix or its first character says so, else TOML."""
    if path.lower().endswith((".csv", ".tsv", ".xlsx")):
        raise ScenarioError(
            "this is a table, and a scenario is TOML or JSON. To use it as a task list, write a "
            f"scenario with the two lines [tasks] and file = {json.dumps(path)}."
        )
    content = read_bytes(path, MAX_DOCUMENT_BYTES, TOO_LARGE)
    text = content.decode(encodings_of(content)[0], errors="replace").lstrip("\ufeff")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a") + "\n"
    if not text.strip():
        raise ScenarioError("the file is empty. `cvxjstrc init` writes a scenario to start from.")
    is_json = path.lower().endswith(".json") or text.lstrip().startswith("{")
    try:
        return _parse(text, is_json)
    except _SYNTAX_ERRORS:
        # Curly quotes or a Unicode minus, pasted from a document, have only one meaning.
        text = text.translate(TYPOGRAPHY)
        if is_json:  # so have a comment and a trailing comma
            for pattern in (_JSON_COMMENT, _TRAILING_COMMA):
                text = pattern.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    try:
        return _parse(text, is_json)
    except _SYNTAX_ERRORS as error:
        raise _syntax_error(error, text, is_json) from None


def _parse(text: str, is_json: bool) -> Any:
    _require_shallow(text)
    try:
        return json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except (ScenarioError, *_SYNTAX_ERRORS):
        raise
    except (ValueError, RecursionError):  # Python's own limits
        raise ScenarioError(
            "a number has thousands of digits, or lists are nested too deeply. Check the file."
        ) from None


def _require_shallow(text: str) -> None:
    bare = _TEXT_OR_COMMENT.sub("", text)
    depth = 0
    for bracket in re.finditer(r"[][{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_NESTING:
            break
    if depth > MAX_NESTING or _DEEP_KEY.search(bare):
        raise ScenarioError(
            f"the nesting is deeper than the limit of {MAX_NESTING} levels; a scenario needs "
            "four. Look for brackets that are not closed."
        )


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = {}
    for key, value in pairs:
        if key in result:
            raise ScenarioError(f"the key {key[:60]!r} is given twice. Keep one of the two.")
        result[key] = value
    return result


def _syntax_error(error: Exception, text: str, is_json: bool) -> ScenarioError:
    lines = text.rstrip().split("\n")
    position = re.search(r"line (\d+),? column (\d+)", str(error))
    number, column = map(int, position.groups()) if position else (len(lines), 0)
    line = lines[min(number, len(lines)) - 1][max(column - 60, 0) : column + 60].strip()
    fallback = "Check its quotes, commas and brackets."
    if is_json:
        fallback += " JSON needs double quotes round every key and text."
    evidence = f"{error}\n{line}"
    advice = next((fix for sign, fix in _ADVICE.items() if re.search(sign, evidence)), fallback)
    return ScenarioError(
        f"not valid {'JSON' if is_json else 'TOML'}: {printable(str(error)[:200])}.\n"
        f"    {printable(line)}\n{advice}"
    )
