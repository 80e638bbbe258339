import re
import subprocess
import sys

import pytest
from cases import INFEASIBLE, REFERENCE, build, random_general_scenario

import cvxjstrc as cj
from cvxjstrc.files.scenario.mapping import to_mapping
from cvxjstrc.files.scenario.scenario_file import from_mapping
from cvxjstrc.scenario.scenario import assumed_constants

TASKS = "[tasks]\ndeadline = [10, 20]\ndata = [500, 700]\n"
TYPED = TASKS + '[channel]  # café\nbandwidth = "5MHz"\ngain = "-40 dB"\nmax_rate = "2 mbps"\n'
JSON = """{"tasks": {"deadline": [10, "20 s"], "data": [500, 700]},
"channel": {"bandwidth": 5e6, "gain": 1e-4, "max_rate": 2e6, "max_power": null}}"""


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("field.toml", TYPED),
        *[("field.toml", TYPED.encode(code)) for code in ("utf-8-sig", "utf-16", "cp1252")],
        ("field.toml", TYPED.replace("\n", "\r\n")),
        ("field.toml", TYPED.replace("-40", "\u221240")),
        ("field.toml", TYPED.replace('"-40 dB"', "1e\u22124").replace(" = ", "\u00a0= ")),
        ("field.toml", TYPED.replace('"5MHz"', "\u201c5MHz\u201d")),
        ("field.toml", "version = 1\n# " + "[" * 99 + "." * 99 + "\n" + TYPED),
        ("field.JSON", JSON),
        ("field.txt", JSON),
        ("field.json", "// mine\n" + JSON.replace("700]", "700, /* more */\n],")),
    ],
    ids=range(12),
)
def test_a_typed_scenario_means_what_it_says(name, content, write):
    path = write(content, name)
    channel = cj.Channel(bandwidth=5e6, gain=1e-4, max_rate=2e6)
    assert cj.load(path) == cj.Scenario(cj.Tasks([10, 20], [500, 700]), channel=channel)
    assert cj.load(path).name == str(path)


def test_the_reference_scenarios_read_as_they_are_built():
    for line in (REFERENCE | INFEASIBLE).values():
        assert from_mapping(line["scenario"]) == build(line["scenario"])


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_a_scenario_saves_and_loads_back_unchanged(suffix, tmp_path):
    for scenario in map(random_general_scenario, range(40)):
        cj.save(scenario, tmp_path / f"field.{suffix}")
        loaded = cj.load(tmp_path / f"field.{suffix}")
        assert loaded == scenario
        assert assumed_constants(loaded) == assumed_constants(scenario)


def test_only_what_was_given_is_saved():
    given = {"tasks": {"deadline": [2, 1], "data": [0, 5]}, "sensor": {"cycles_per_bit": 500}}
    given["server"] = {"buffer": 0}
    assert to_mapping(from_mapping(given)) == {"version": 1, **given}


REFUSED = [
    (TASKS + "[chanel]", "chanel is not a known key. Did you mean 'channel'"),
    (TASKS + "[channel]\nbandwith = 1", "channel.bandwith .* Did you mean 'bandwidth'"),
    (TASKS + "buffer = 1", r"tasks.buffer .* belongs under \[sensor\] or \[server\]"),
    (TASKS + "[channel.gain]\ntime = [0]\nvalues = [1]", "gain.values .* Did you mean 'value'"),
    (TASKS + "[channel.gain]\ntime = [0]", "channel.gain.value is missing"),
    (TASKS + '"\\u001b[2J" = 1', r"tasks\.\\x1b"),
    (TASKS + "data = [1, 2]", r"line 4.*\n.*data = .*\nGive each key"),
    ('{"tasks": {"data": [1], "data": [2]}}', "the key 'data' is given twice"),
    (TASKS + "[channel]\nbandwidth = 10MHz", r"line 5.*\n.*\nQuote a value with a unit"),
    (TASKS + "[channel]\ngain = 0,5", r"line 5.*\n.*\n.*decimal point"),
    (TASKS + "[channel]\nrate_law = ln", r"line 5.*\n.*\nPut text in quotes"),
    ('[tasks]\nfile = "C:\\data\\tasks.csv"', r"line 2.*\n.*\n.*backslash"),
    ('[tasks]\nfile = "data\\tasks.csv"', "tasks.file .* backslash"),
    ('{"tasks": ', "not valid JSON"),
    (TASKS + "[channel]\ngain = nan", "channel.gain is nan"),
    (TASKS + "[channel]\ngain = true", "channel.gain must be a number"),
    (TASKS + "[channel]\ngain = 1" + "0" * 5000, "thousands of digits"),
    (TASKS + '[channel]\nnoise = "-80 MHz"', "channel.noise: 'MHz' is not a unit of power"),
    (TASKS.replace("10,", "12:00:00,"), "tasks.deadline, entry 1 must be a number"),
    ("version = 2\nnovelty = 1\n" + TASKS, "version is 2.* Upgrade"),
    ("version = true\n" + TASKS, "Write version = 1"),
    ("sensor = 3\n" + TASKS, "sensor must be a section"),
    ("[[tasks]]\ndeadline = 1\ndata = 1", "tasks must be a section"),
    ("[tasks]\ndeadline = [1]", "tasks.data is missing"),
    (TASKS + 'file = "a.csv"', "both a file and lists"),
    ("[tasks]\nfile = 3", "tasks.file is 3"),
    ('[tasks]\nfile = "none.csv"', r"tasks.file: .*none\.csv: cannot read"),
    ("[sensor]", "tasks is missing"),
    ("\n", "the file is empty"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_a_mistake_is_refused_with_the_file_and_the_field(content, cause, write):
    path = write(content, "field.toml")
    with pytest.raises(cj.ScenarioError, match=f"^{re.escape(str(path))}: .*{cause}"):
        cj.load(path)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("papr", "Did you mean 'paper'"),
        ("field", "Did you mean 'field.toml'"),
        ("other.toml", "no such file"),
        ("table.csv", "this is a table"),
        (".", "cannot read"),
        (None, "Expected the name of a file"),
    ],
)
def test_a_wrong_name_is_refused_with_a_way_out(name, cause, write, monkeypatch):
    write(TASKS, "field.toml")
    monkeypatch.chdir(write("deadline,data").parent)
    with pytest.raises(cj.ScenarioError, match=cause):
        cj.load(name)


def test_a_table_is_relative_to_its_scenario_even_with_backslashes(write, tmp_path):
    (tmp_path / "data").mkdir()
    write("deadline,data\n10,5", "data/tasks.csv")
    path = write("[tasks]\nfile = 'data\\tasks.csv'", "field.toml")
    assert cj.load(path).tasks == cj.Tasks([10], [5])


def test_saving_needs_a_known_suffix(tmp_path):
    with pytest.raises(cj.ScenarioError, match=r"\.toml or \.json"):
        cj.save(cj.load("paper"), tmp_path / "field.yaml")


def test_loading_imports_nothing_heavy():
    code = "import sys, cvxjstrc; cvxjstrc.load('paper'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in modules
    assert not {"cvxpy", "numba", "openpyxl", "matplotlib", "scipy"} & set(modules)
