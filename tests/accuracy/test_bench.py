import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL

import cvxjstrc as cj
from cvxjstrc.accuracy import benchmark
from cvxjstrc.accuracy.instances.families import Instance, instance, suite
from cvxjstrc.accuracy.methods import Method, choose_methods
from cvxjstrc.accuracy.reference.optimum import find_optimum
from cvxjstrc.accuracy.report.markdown import summary
from cvxjstrc.accuracy.runs import answers, bench
from cvxjstrc.accuracy.runs import rows as runs
from cvxjstrc.accuracy.runs.answers import Answer
from cvxjstrc.accuracy.runs.results_table import read_rows
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.solvers import catalogue as solvers
from cvxjstrc.support.executors import executor_for

PAPER = [instance("paper")]
HEIGHT, LADDER = Method("native", "height"), Method("native", "ladder")


def run(folder, instances=PAPER, methods=(HEIGHT,), time_limit=30.0, executor=None, **options):
    with (
        executor_for() as here,
        bench.open_benchmark(folder, instances, methods, time_limit, **options) as benchmark,
    ):
        benchmark.prove(executor or here, lambda done, total: None)
        return benchmark.run(executor or here, lambda done, total: None)


def untimed(rows):
    return sorted((replace(row, compile_seconds=0, solve_seconds=0) for row in rows), key=repr)


def test_the_printed_program_makes_a_false_claim_and_the_corrected_one_holds(tmp_path):
    methods = choose_methods(formulations=["printed", "corrected"], tolerances=["default"])
    rows = run(tmp_path, methods=methods)
    printed = [row for row in rows if row.formulation == "printed" and row.status == "optimal"]
    assert printed
    assert all(row.rate_error > 0.01 for row in printed)
    for row in rows:
        if row.solver in ("band", "decomposition"):  # no shared band or nested windows here
            assert row.status == "not_applicable"
        elif row.formulation != "printed":
            assert (row.status, row.epochs, row.load) == ("optimal", 7, 5e-6)
            assert max(row.rate_error, row.excess_energy_error, row.violation) < 1e-8
        if row.formulation != "native":
            assert min(row.iterations, row.compile_seconds, row.solve_seconds) > 0
            assert f"{row.solver.lower()} " in row.packages
    assert read_rows(tmp_path / "results.csv") == rows


def test_a_tolerance_reaches_the_solver(tmp_path):
    methods = [Method("series", "CLARABEL", tolerance) for tolerance in (1e-2, 1e-10)]
    loose, tight = run(tmp_path, methods=methods)
    assert loose.iterations < tight.iterations
    assert loose.rate_error > 100 * tight.rate_error


def test_a_wrong_answer_marked_optimal_is_a_false_claim(tmp_path, monkeypatch):
    right = cj.solve(PAPER[0].scenario)
    late = right.transmit_rate + np.array([-5, 5, 0, 0, 0, 0, 0])  # 50 bit miss the first deadline
    answer = {
        "LIAR": Answer("optimal", (right.sensing_rate, late)),
        "NAN": Answer("optimal", (right.sensing_rate, late * np.nan)),
        "EMPTY": Answer("optimal"),
        "MODEST": Answer("optimal_inaccurate", (right.sensing_rate, late)),
        "HONEST": Answer("optimal", (right.sensing_rate, right.transmit_rate)),
    }
    monkeypatch.setattr(runs, "answer_of", lambda method, *rest: answer[method.solver])
    rows = run(tmp_path, methods=[Method("printed", name) for name in answer])
    assert rows[0].rate_error == pytest.approx(5 / 50)
    assert rows[0].violation == pytest.approx(50 / 2500)
    squares = 10 * (45**2 + 55**2 - 2 * 50**2)
    more = PAPER[0].scenario.channel.noise / 1e-3 * squares / 2e14
    assert rows[0].excess_energy_error == pytest.approx(more / right.energy.excess, rel=1e-4)
    assert rows[0].total_energy_error == pytest.approx(more / right.energy.total, rel=1e-4)
    lines = [" ".join(line.split()[3:]) for line in summary(rows, 1e-6).splitlines()[1:6]]
    assert lines == [*["100% (1/1) 0/1 unknown"] * 3, "no claims 0/1", "0% (0/1) 1/1"]
    assert "0% (0/1)" in summary(rows[:1], 0.2)


@pytest.mark.parametrize(("buffer", "overflow"), [(None, 0), (130, 20)])
def test_sending_too_much_is_a_violation_only_where_a_buffer_overflows(buffer, overflow):
    scenario = cj.Scenario(cj.Tasks([10], [100]), server=cj.Server(buffer=buffer))
    errors = runs.errors_of((np.array([15.0]),) * 2, Fleet(scenario), find_optimum(scenario))
    assert (errors["rate_error"], errors["violation"]) == (0.5, overflow / 100)


def test_a_time_out_is_a_row_but_does_not_stop_the_refinement(tmp_path):
    methods = [Method(formulation, "CLARABEL") for formulation in ("rescaled", "corrected")]
    single, corrected = run(tmp_path, methods=methods, time_limit=1e-9)
    assert (single.status, corrected.status) == ("time_limit", "optimal")
    assert corrected.error < 1e-10


def test_a_solver_that_panics_is_a_row(tmp_path, monkeypatch):
    def panic(*args, **kwargs):
        raise BaseException("=index\nout of range")

    monkeypatch.setattr(answers, "unjudged", panic)
    run(tmp_path)
    (row,) = read_rows(tmp_path / "results.csv")
    assert (row.status, row.message) == ("crashed", "BaseException: =index out of range")


class Deadly(str):
    """A solver's name that ends the process in which it is unpickled."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_dead_worker_is_a_row_and_the_run_goes_on(tmp_path):
    with executor_for(patience=600) as executor:
        rows = run(tmp_path, methods=[Method("printed", Deadly("SCS")), HEIGHT], executor=executor)
    assert [row.status for row in rows] == ["crashed", "optimal"]


def test_the_height_engine_has_a_row_where_it_does_not_apply(tmp_path):
    rows = run(tmp_path, [instance("fading-10")], [HEIGHT, LADDER])
    assert [row.status for row in rows] == ["not_applicable", "optimal"]


def test_an_instance_without_a_proven_optimum_is_not_judged_until_a_rerun(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("cvxjstrc.accuracy.reference.optimum.MOST_ROUNDS", 0)
        (row,) = run(tmp_path)
    assert (row.status, row.rate_error) == ("no_optimum", None)
    assert "for want of a proven optimum: paper" in summary([row], 1e-4)
    (row,) = run(tmp_path)
    assert row.status == "optimal"
    assert read_rows(tmp_path / "results.csv") == [row]


@pytest.mark.parametrize("formulation", ["rescaled", "corrected"])
def test_a_run_without_a_licence_is_not_judged_until_a_rerun(formulation, tmp_path, monkeypatch):
    def refuse(*arguments):
        raise RuntimeError("The size exceeds the limit of this license")

    methods = [Method(formulation, "CLARABEL")]
    with monkeypatch.context() as patch:
        patch.setattr(solvers, "_reply", refuse)
        (row,) = run(tmp_path, methods=methods)
    assert row.status == "licence"
    assert "Not judged: 1 runs of CLARABEL, whose licence" in summary([row], 1e-4)
    assert run(tmp_path, methods=methods)[0].iterations > 0


def test_a_fault_of_the_set_up_is_not_saved_as_a_result(tmp_path, monkeypatch):
    monkeypatch.setattr(bench, "find_optimum", lambda scenario: __import__("absent_module"))
    with pytest.raises(ImportError):
        run(tmp_path)
    assert read_rows(tmp_path / "results.csv") == []


def test_the_tolerance_in_force_is_recorded_and_reported(tmp_path):
    rows = run(tmp_path, methods=[Method("series", "SCS"), Method("series", "SCS", 1e-7)])
    assert [(row.tolerance, row.tolerance_in_force) for row in rows] == [(None, 1e-5), (1e-7, 1e-7)]
    assert "default (1e-5)" in summary(rows, 1e-4)
    assert "1e-7 (" not in summary(rows, 1e-4)


def test_a_custom_solver_is_measured_and_its_rows_are_never_reused(tmp_path):
    class Mine(CLARABEL):
        tolerance = 1e-2

        def name(self):
            return "MINE"

        def solve_via_data(self, data, warm_start, verbose, solver_opts, solver_cache=None):
            options = dict.fromkeys(["tol_feas", "tol_gap_abs", "tol_gap_rel"], self.tolerance)
            return super().solve_via_data(data, warm_start, verbose, options)

    def rows(**options):
        return benchmark(Mine(), "load-1", formulations=["rescaled", "corrected"], **options)

    loose, refined = rows()
    assert (loose.solver, loose.status, loose.tolerance) == ("MINE", "optimal", None)
    assert refined.error < 1e-8 < 1e-3 < loose.error
    with bench.open_benchmark(tmp_path, PAPER, [HEIGHT], 2.0) as opened:
        opened._table.add(loose)
    Mine.tolerance = 1e-10
    again = rows(out=tmp_path)
    assert again[0].error < 1e-4
    assert read_rows(tmp_path / "results.csv") == again
    assert "| rescaled | MINE |" in (tmp_path / "report.md").read_text()


@pytest.mark.parametrize("name", ["release-10", "nested-10", "devices-2", "airtime-2"])
def test_the_engines_solve_the_later_families_or_decline_them(name):
    rows = benchmark(["CLARABEL", "ladder"], name, formulations="corrected", time_limit=60)
    declined = name in ("nested-10", "airtime-2")
    assert [row.status for row in rows[1:]] == [
        "optimal",
        "not_applicable" if declined else "optimal",
    ]
    assert max(row.error for row in rows if row.status == "optimal") < 1e-7
    assert rows[0].only_rate == ("sensing_rate" if name == "airtime-2" else "")


def test_an_engines_failure_on_several_devices_is_a_row(monkeypatch):
    monkeypatch.setattr("cvxjstrc.cones.solver.MOST_STEPS", 2)
    (row,) = benchmark("CLARABEL", "devices-2", formulations="corrected", tolerances="default")
    assert (row.status, row.rate_error) == ("inaccurate", None)


def test_an_urgent_task_that_is_served_late_is_a_violation():
    scenario = cj.Scenario(cj.Tasks(deadline=[3, 2], data=[2, 1], release=[0, 1]))
    rates = np.array([1.5, 0.5, 1.0])
    errors = runs.errors_of((rates, rates), Fleet(scenario), find_optimum(scenario))
    assert errors["violation"] == pytest.approx(0.5 / 3)


def test_bits_that_do_not_fit_into_a_shared_band_are_a_violation():
    channel = cj.Channel(sharing="time", max_rate=10)
    scenario = cj.Scenario(
        cj.Tasks([1, 2], [0, 12]), channel=channel, devices=[cj.Device("a"), cj.Device("b")]
    )
    rates = np.array([[6.0, 0], [6, 0]])
    errors = runs.errors_of((rates, rates), Fleet(scenario), find_optimum(scenario))
    assert errors["violation"] == pytest.approx(2 / 12)


def test_results_of_the_first_release_resume_and_gain_the_later_columns(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "stored-0.1.0", tmp_path, dirs_exist_ok=True)
    saved = read_rows(tmp_path / "results.csv")
    then = {row.solver: "cvxjstrc 99; " + row.packages.partition("; ")[2] for row in saved}
    for module in bench, runs:
        monkeypatch.setattr(module, "packages", lambda solver: then.get(solver, then["height"]))
    monkeypatch.setattr(bench, "find_optimum", None)  # the stored optima serve
    rows = run(tmp_path, suite(["paper"]), [HEIGHT, LADDER], time_limit=2.0)
    assert [row in saved for row in rows] == [True, False] * 2
    assert all(row.error < 1e-10 and row.load for row in rows)
    assert read_rows(tmp_path / "results.csv")[: len(saved)] == saved


def test_a_killed_run_resumes_to_the_same_rows(tmp_path):
    table = tmp_path / "killed" / "results.csv"
    options = "--family load --solver SCS --formulation series --time-limit 30"
    command = [sys.executable, "-c", "from cvxjstrc.cli import main; main()", "bench"]
    # The workers inherit the pipe, so it closes only once none has outlived the kill.
    with subprocess.Popen(
        [*command, *options.split(), "--out", table.parent], stderr=subprocess.PIPE
    ) as process:
        while process.poll() is None and not (table.exists() and len(read_rows(table)) >= 2):
            time.sleep(0.002)
        process.kill()
        process.communicate(timeout=60)
    saved = read_rows(table)
    instances, methods = suite(["load"]), choose_methods(["SCS"], ["series"])
    assert 2 <= len(saved) < len(instances) * len(methods)
    run(table.parent, instances, methods)
    assert read_rows(table)[: len(saved)] == saved
    assert untimed(read_rows(table)) == untimed(run(tmp_path / "whole", instances, methods))


@pytest.mark.parametrize("cut", [1, 30, -3, -200])
def test_a_table_cut_off_at_any_byte_resumes(cut, tmp_path):
    whole = run(tmp_path, methods=[HEIGHT, LADDER])
    table = tmp_path / "results.csv"
    table.write_bytes(table.read_bytes()[:cut])
    (tmp_path / "optima" / "paper.json").write_text("{")
    run(tmp_path, methods=[HEIGHT, LADDER])
    assert untimed(read_rows(table)) == untimed(whole)


def test_results_of_other_conditions_are_neither_mixed_nor_lost(tmp_path, monkeypatch):
    rows = run(tmp_path)
    changed = [Instance("paper", "paper", cj.load("paper-buffer"))]
    with pytest.raises(cj.ScenarioError, match="--time-limit 30, and this run has 2"):
        run(tmp_path, time_limit=2)
    with pytest.raises(cj.ScenarioError, match="another paper"):
        run(tmp_path, changed)
    with monkeypatch.context() as patch:
        patch.setattr(bench, "packages", lambda solver: "cvxjstrc 1; numpy 99")
        with pytest.raises(cj.ScenarioError, match="numpy 99"):
            run(tmp_path)
    assert read_rows(tmp_path / "results.csv") == rows
    (row,) = run(tmp_path, changed, restart=True)
    assert row.rate_error < 1e-12  # and not against the stale optimum
    assert read_rows(tmp_path / "results.csv") == [row]


def test_a_worker_with_other_versions_stops_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "packages", lambda solver: "numpy 99")
    with pytest.raises(cj.ScenarioError, match="same versions"):
        run(tmp_path)


@pytest.mark.parametrize("restart", [False, True])
def test_someone_elses_table_is_left_alone(restart, tmp_path):
    (tmp_path / "results.csv").write_text("my,own")
    with pytest.raises(cj.ScenarioError, match="not a table of benchmark results"):
        run(tmp_path, restart=restart)
    assert (tmp_path / "results.csv").read_text() == "my,own"


def test_a_table_of_a_later_format_is_refused_by_its_line(tmp_path):
    run(tmp_path)
    table = tmp_path / "results.csv"
    table.write_text(table.read_text().replace("\n1,", "\n2,"))
    with pytest.raises(cj.ScenarioError, match="line 2: the row is of format '2'"):
        run(tmp_path)


def test_two_benchmarks_cannot_share_a_folder(tmp_path):
    first = bench.open_benchmark(tmp_path, PAPER, [HEIGHT], 30.0)
    with first, pytest.raises(cj.ScenarioError, match="another benchmark"):
        run(tmp_path, restart=True)


def test_two_scenarios_cannot_share_a_name(tmp_path):
    with pytest.raises(cj.ScenarioError, match="Rename"):
        run(tmp_path, [*PAPER, Instance("Paper", "own", cj.load("paper-buffer"))])


def test_threads_and_a_dask_cluster_give_the_rows_of_one_process(tmp_path, cluster):
    work = suite(["paper"]), [Method("corrected", "CLARABEL"), HEIGHT, LADDER]
    expected = untimed(run(tmp_path / "here", *work))
    with ThreadPoolExecutor(2) as threads:
        assert untimed(run(tmp_path / "threads", *work, executor=threads)) == expected
    with executor_for(scheduler=cluster.scheduler_address) as executor:
        assert executor.submit(os.getpid).result() != os.getpid()
        assert untimed(run(tmp_path / "dask", *work, executor=executor)) == expected
