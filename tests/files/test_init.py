import re

import pytest

import cvxjstrc as cj
from cvxjstrc.cli.init import init


def test_init_writes_the_papers_example_by_default(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    init()
    assert cj.load("scenario.toml") == cj.load("paper")
    assert "cvxjstrc check scenario.toml" in capsys.readouterr().out


def switched_on(text, keys, off=()):
    """Return the template with the first commented line of each key on, and other keys off."""
    for key in off:
        text = re.sub(rf"(?m)^{key} = .*\n", "", text)
    for key in keys:
        text, count = re.subn(rf"(?m)^# (?={key} = )", "", text, count=1)
        assert count
    return text


def test_the_commented_lines_work_once_they_are_switched_on(tmp_path, write):
    init(tmp_path / "new.toml")
    text = (tmp_path / "new.toml").read_text()
    lists = switched_on(text, ["release", "within", "gain"], off=["deadline", "gain"])
    stepped = cj.load(write(lists, "steps.toml"))
    assert stepped.tasks.deadline.tolist() == [150, 155, 170, 180, 250]
    assert stepped.channel.gain.time.tolist() == [0, 50]

    write("Created,Due,Size,Type\n0,10,5,Bulk\n0,99,5,Voice", "tasks.csv")
    write("Timestamp,SNR,ue\n0,3,2\n0,9,1\n10000,4,2", "drive.csv")
    text = re.sub(r"(?m)^# (?!gain|release|within)(?=\w+ = |\[)", "", text)
    logged = cj.load(write(switched_on(text, [], off=["deadline", "data", "gain"]), "log.toml"))
    assert logged.tasks == cj.Tasks([10], [40000], [0])
    assert (logged.server.buffer, logged.sensor.buffer) == (1000, 2000)
    assert logged.channel.gain.time.tolist() == [0, 10]
    assert [device.name for device in logged.devices] == ["phone", "watch"]


def test_init_overwrites_nothing(write, tmp_path):
    for path in (write("mine", "old.toml"), tmp_path):
        with pytest.raises(cj.ScenarioError, match="exists already"):
            init(path)
    assert (tmp_path / "old.toml").read_text() == "mine"


def test_init_does_not_write_through_a_link(tmp_path):
    try:
        (tmp_path / "link.toml").symlink_to(tmp_path / "nowhere")
    except OSError:
        pytest.skip("Windows lets only some users make symbolic links")
    with pytest.raises(cj.ScenarioError, match="exists already"):
        init(tmp_path / "link.toml")
    assert not (tmp_path / "nowhere").exists()


@pytest.mark.parametrize(("name", "cause"), [("a.json", "is TOML"), ("no/a.toml", "cannot write")])
def test_init_refuses_a_name_that_it_cannot_use(name, cause, tmp_path):
    with pytest.raises(cj.ScenarioError, match=cause):
        init(tmp_path / name)
