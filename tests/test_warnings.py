import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import cvxjstrc as cj
from cvxjstrc.errors import silenced


def test_blocks_that_overlap_in_two_threads_leave_no_filter_and_hide_no_other_warning():
    entered, may_leave = threading.Event(), threading.Event()

    def other():
        with silenced():
            entered.set()
            may_leave.wait(60)
            warnings.warn("silenced in the other thread", stacklevel=1)

    with warnings.catch_warnings(record=True, action="always") as seen:
        before = list(warnings.filters)
        thread = threading.Thread(target=other)
        thread.start()
        entered.wait(60)
        warnings.warn("beside another thread's block", stacklevel=1)
        with silenced("only this"):
            may_leave.set()
            thread.join()
            warnings.warn("only this one is silenced", stacklevel=1)
            warnings.warn("another text", stacklevel=1)
        assert warnings.filters == before
    assert [str(each.message) for each in seen] == ["beside another thread's block", "another text"]


def test_solving_in_threads_leaves_the_users_warnings_alone():
    scenario = cj.load("paper")

    def solve(_):
        return cj.Model(scenario).solve(), cj.solve(scenario, engine="conic")

    solve(0)  # libraries add filters of their own as they are imported
    with warnings.catch_warnings(record=True, action="always") as seen:
        with ThreadPoolExecutor(3) as threads:
            list(threads.map(solve, range(6)))
        warnings.warn("the user's own", stacklevel=1)
    assert "the user's own" in [str(each.message) for each in seen]
