import base64
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.validation.crosscheck import examine
from cvxjstrc.views.html.page import save_page

NAME = '<script>alert("x")</script> & $a_1$'


class Parsed(HTMLParser):
    """The tags, the addresses and the pieces of text that a browser would find."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.pieces = [], [], []
        self.feed(html)
        self.text = "".join(self.pieces)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data)


def page_of(report, folder):
    save_page(folder / "page.html", report)
    return Parsed((folder / "page.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def passed(paper):
    return cj.check(replace(paper, name=NAME))


@pytest.fixture(scope="module")
def passing_page(passed, tmp_path_factory):
    return page_of(passed, tmp_path_factory.mktemp("page"))


@pytest.fixture(scope="module")
def large():
    count = 200_000
    data = np.random.default_rng(0).uniform(0, 1000, count)
    tasks = cj.Tasks(np.arange(1, count + 1), data)
    return cj.solve(cj.Scenario(tasks, name="/home/someone/large.toml"))


def test_a_page_holds_the_verdict_the_pictures_and_the_versions(passing_page):
    for expected in ("PASS", "2.094 kbit", f"numpy {np.__version__}", "cvxpy", "Python 3"):
        assert expected in passing_page.text
    assert passing_page.tags.count("img") == 4


def test_a_page_needs_nothing_else_and_keeps_a_name_as_text(passing_page):
    assert all(address.startswith("data:") for address in passing_page.addresses)
    assert not {"script", "link"} & set(passing_page.tags)
    assert passing_page.text.count(NAME) == 2  # the title and the heading


def test_a_pages_scenario_loads_back_from_its_link_and_its_listing(passing_page, paper, tmp_path):
    linked = base64.b64decode(passing_page.addresses[-1].split(",")[1]).decode()
    (listed,) = [piece for piece in passing_page.pieces if "[tasks]" in piece]
    for text in (linked, listed):
        (tmp_path / "scenario.toml").write_text(text)
        assert cj.load(tmp_path / "scenario.toml") == paper


def test_a_large_failing_page_is_small_and_says_what_failed_and_was_skipped(large, tmp_path):
    report = examine(large.scenario, [large], 1e-7, "The conic engine.")
    wrong = replace(report.findings[0], ok=False, detail="in epoch 7 it is late")
    page = page_of(replace(report, findings=(wrong,)), tmp_path)
    for expected in ("FAIL", "in epoch 7 it is late", "SkippedThe conic engine.", "do not rely"):
        assert expected in page.text
    assert "400,000 numbers" in page.text
    assert "PASS" not in page.text and "someone" not in page.text
    assert (tmp_path / "page.html").stat().st_size < 500_000


def test_each_result_displays_its_main_facts(paper, passed, late):
    for shown, facts in [
        (paper, ["2.5 kbit", "55 s to 85 s"]),
        (cj.Schedule([0, 2, 3], [4, 5], [-1, 1]), ["2 intervals", "Sensed13 bit", "Sent-1 bit"]),
        (cj.solve(paper), ["2.094 kbit", "one more bit"]),
        (cj.height.schedule_at(paper, 2050), ["fixed height", "Height2.05 kbit"]),
        (passed, ["PASS", "duality gap"]),
        (late, ["INFEASIBLE", "at 10 s it misses the deadline by 375 bit"]),
    ]:
        text = Parsed(shown._repr_html_()).text
        assert [fact for fact in facts if fact not in text] == []


def test_a_models_solution_displays_its_duals(paper):
    model = cj.Model(paper, times=[60])
    model.add(model.sent_by(60) <= 1600, name="<b>data plan")
    solution = model.solve()
    assert f"<b>data plan: {solution.duals['<b>data plan']:.4g} J" in (
        Parsed(solution._repr_html_()).text
    )


def test_a_name_is_neither_markup_nor_mathematics_in_a_notebook(passed):
    for shown in (passed, passed.scenario, passed.solutions[0]):
        parsed = Parsed(shown._repr_html_())
        assert NAME in parsed.text and "script" not in parsed.tags
        assert all(piece.count("$") < 2 for piece in parsed.pieces)


def test_a_display_is_small_at_any_size(large):
    tasks = cj.Tasks(np.arange(1, 1001), np.ones(1000))
    missed = cj.verify(cj.Scenario(tasks), cj.Schedule([0, 1], [0], [0]))
    assert "and 990 more" in missed._repr_html_()
    for shown in (large, replace(large.scenario, name="x" * 10**6), missed):
        assert len(shown._repr_html_()) < 6000
