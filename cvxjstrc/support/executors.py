"""Where independent pieces of work run: in this process, in local processes or on Dask."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from cvxjstrc.errors import ScenarioError, SolverError
from cvxjstrc.support.cluster import ClusterError, dask_executor
from cvxjstrc.support.interrupts import POLL_SECONDS

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_IN_FLIGHT = 2048  # enough for a large cluster, yet a huge sweep is never all in memory


@contextmanager
def executor_for(
    jobs: int = 1, scheduler: str | None = None, *, patience: float | None = None
) -> Iterator[Executor]:
    """Yield an executor: this process for one job, ``jobs`` processes, or a Dask cluster.

    A local process that dies fails its own piece of work alone, with a SolverError whose status
    is "crashed". With ``patience`` (s), local work that takes longer is killed and fails with
    the status "time_limit"; even one job then gets a process of its own.
    """
    if jobs < 1:
        raise ScenarioError(f"--jobs is {jobs}. Give the number of processes, 1 or more.")
    if scheduler is not None:
        if jobs > 1:
            raise ScenarioError(
                "--jobs starts local processes and --scheduler uses a cluster's. Give only one."
            )
        with dask_executor(scheduler) as executor:
            yield executor
    elif jobs == 1 and patience is None:
        yield _InProcess()
    else:
        processes = _Processes(jobs, patience)
        try:
            yield processes
        except BaseException:
            processes.kill()
            raise
        finally:
            processes.shutdown()


def as_they_come(
    executor: Executor, work: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[tuple[Item, "Future[Result]"]]:
    """Yield each item with its finished future, in the order of finishing.

    ``future.result()`` returns ``work(item)`` or raises what it raised. If the executor itself
    is lost, no item is to blame, and this raises SolverError. For a Dask worker with another
    version of the package it raises ScenarioError.

    >>> with executor_for() as executor:
    ...     [(item, future.result()) for item, future in as_they_come(executor, abs, [-1, 2])]
    [(-1, 1), (2, 2)]
    """
    waiting: dict[Future[Result], Item] = {}
    finished: SimpleQueue[Future[Result]] = SimpleQueue()

    def take() -> tuple[Item, Future[Result]]:
        future = _next(finished)
        error = BrokenExecutor() if future.cancelled() else future.exception()
        if isinstance(error, BrokenExecutor):
            raise error
        return waiting.pop(future), future

    try:
        for item in items:
            future = executor.submit(work, item)
            waiting[future] = item
            future.add_done_callback(finished.put)
            while len(waiting) >= MOST_IN_FLIGHT or not finished.empty():
                yield take()
        while waiting:
            yield take()
    except ClusterError as error:
        raise error.reason from None
    except BrokenExecutor:
        raise SolverError(
            "The workers were lost before the work was done. Check them, then run it again."
        ) from None
    finally:
        for future in waiting:
            future.cancel()


def _next(queue: "SimpleQueue[Item]") -> Item:
    """Wait in short spells, since Ctrl-C cannot interrupt the wait for a lock on Windows."""
    while True:
        with suppress(Empty):
            return queue.get(timeout=POLL_SECONDS)


class _InProcess(Executor):
    """Does each piece of work as it is submitted."""

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> "Future[Result]":
        future: Future[Result] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


class _Processes(ThreadPoolExecutor):
    """Each thread minds a pool of one process, since a death breaks a whole shared pool."""

    def __init__(self, jobs: int, patience: float | None) -> None:
        super().__init__(jobs)
        self._patience = patience
        self._workers: dict[int, _Worker] = {}
        self._killed = False

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> "Future[Result]":
        return super().submit(self._run, fn, args, kwargs)

    def kill(self) -> None:
        """Abandon all work, running or not."""
        self._killed = True
        super().shutdown(wait=False, cancel_futures=True)
        for worker in list(self._workers.values()):
            worker.kill()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        super().shutdown(wait, cancel_futures=cancel_futures)
        for worker in list(self._workers.values()):
            worker.pool.shutdown(wait)

    def _run(self, work: Callable[..., Result], args: tuple, kwargs: dict) -> Result:
        thread = threading.get_ident()
        if thread not in self._workers:
            self._workers[thread] = _Worker()
        if self._killed:
            raise BrokenExecutor
        try:
            future = self._workers[thread].pool.submit(work, *args, **kwargs)
            if wait([future], self._patience).done:
                return future.result()
            self._workers[thread].kill()
            failure = SolverError(f"Stopped after {self._patience:g} s.", "time_limit")
        except BrokenExecutor:
            failure = SolverError("The worker process died. It may lack memory.", "crashed")
        self._workers.pop(thread).pool.shutdown()
        raise failure


class _Worker:
    """One local process."""

    def __init__(self) -> None:
        # A fork would copy the locks of the progress bar's thread.
        context = multiprocessing.get_context("spawn")
        self.pool = ProcessPoolExecutor(1, context, initializer=_prepare_worker)
        self._pid = self.pool.submit(os.getpid).result()

    def kill(self) -> None:
        with suppress(OSError):
            os.kill(self._pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def _prepare_worker() -> None:
    """Use one core, leave Ctrl-C to the parent, and never outlive it."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
