"""An executor on a Dask cluster, which checks every task's worker and notices what is lost."""

import gc
import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from cvxjstrc import __version__
from cvxjstrc.errors import ScenarioError, SolverError, notice

Result = TypeVar("Result")

CONNECT_SECONDS = 10.0
# Long enough for a worker to be restarted, and short enough that nobody waits for nothing.
NO_WORKER_SECONDS = 60.0
WATCH_SECONDS = 0.5
_LOST_SCHEDULER = "The connection to the Dask scheduler was lost. Start it, then run this again."


class ClusterError(BrokenExecutor):
    """The cluster cannot go on, through no fault of any piece of work."""

    def __init__(self, reason: ScenarioError | SolverError) -> None:
        super().__init__(str(reason))
        self.reason = reason


@contextmanager
def dask_executor(scheduler: str) -> Iterator[Executor]:
    """Yield an executor on the cluster at this address."""
    with ExitStack() as stack:
        client = _connect(scheduler)
        # On losing its scheduler Dask logs pages of tracebacks, which one line replaces here.
        for name in ("distributed.client", "distributed.batched"):
            log = logging.getLogger(name)
            stack.callback(setattr, log, "disabled", log.disabled)
            log.disabled = True
        stack.callback(_close, client)
        yield stack.enter_context(_Cluster(client))


class _Cluster(Executor):
    """Sends work and results as opaque bytes, so that the scheduler does not need this package."""

    def __init__(self, client: Any) -> None:
        self._client, self._tasks = client, client.get_executor(pure=False)
        self._pending: dict[Future, Future] = {}  # ours, and Dask's for the same work
        self._failure: ClusterError | None = None
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> "Future[Result]":
        import cloudpickle

        work = cloudpickle.dumps(partial(fn, *args, **kwargs))
        ours: Future[Result] = Future()
        try:
            self._pending[ours] = self._tasks.submit(_checked_task(), __version__, work)
        except Exception:  # Dask's errors for a closed client have no common base
            self._fail(SolverError(_LOST_SCHEDULER))
        if self._failure:
            raise self._failure
        self._pending[ours].add_done_callback(partial(self._settle, ours))
        ours.add_done_callback(self._forget)
        return ours

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop watching. Closing the client makes the scheduler drop whatever work is left."""
        self._closed.set()

    def _forget(self, ours: Future) -> None:
        self._pending.pop(ours, None)

    def _settle(self, ours: Future, theirs: Future) -> None:
        from distributed import KilledWorker

        error = None if theirs.cancelled() else theirs.exception()
        if isinstance(error, KilledWorker):
            died = "Each Dask worker that tried this died. They may lack memory."
            _finish(ours, None, SolverError(died, "crashed"))
        elif theirs.cancelled() or self._client.status != "running":
            self._fail(SolverError(_LOST_SCHEDULER))
        elif error:
            self._fail(
                ScenarioError(
                    f"The Dask cluster could not run the work ({type(error).__name__}: {error}). "
                    "Install the same Python and the same packages on every worker."
                )
            )
        else:
            self._take(ours, *theirs.result())

    def _take(self, ours: Future, worker: str, version: str, outcome: bytes) -> None:
        advice = "Install the same versions of it and of its dependencies on every worker."
        if version != __version__:
            has = f"has cvxjstrc {version}" if version else "cannot import cvxjstrc"
            cause = f"The Dask worker {worker} {has}, and this is cvxjstrc {__version__}."
            return self._fail(ScenarioError(f"{cause} {advice}"))
        try:
            _finish(ours, *pickle.loads(outcome))
        except Exception as error:
            cause = f"cvxjstrc cannot read the answer of the Dask worker {worker} ({error})."
            self._fail(ScenarioError(f"{cause} {advice}"))

    def _fail(self, reason: ScenarioError | SolverError) -> None:
        self._failure = self._failure or ClusterError(reason)
        for ours in list(self._pending):
            _finish(ours, None, self._failure)

    def _watch(self) -> None:
        """Say when there is no worker, and give up if the last one does not come back."""
        last_seen, said = None, False
        while not self._closed.wait(WATCH_SECONDS):
            try:
                workers = self._client.nthreads()
            except Exception:
                return self._fail(SolverError(_LOST_SCHEDULER))
            if workers or (last_seen and not self._pending):
                last_seen, said = time.monotonic(), False
            elif not said:
                said = True
                notice(
                    "The Dask scheduler has no workers yet. Waiting for one to join."
                    if last_seen is None
                    else "The Dask scheduler has lost its last worker. "
                    f"Waiting up to {NO_WORKER_SECONDS:g} s for one to join."
                )
            elif last_seen and time.monotonic() - last_seen > NO_WORKER_SECONDS:
                reason = "The Dask scheduler has no workers left. Start one, then run this again."
                return self._fail(SolverError(reason))


def _finish(future: Future, result: Any, error: BaseException | None) -> None:
    with suppress(InvalidStateError):  # it was cancelled, or has failed already
        future.set_exception(error) if error else future.set_result(result)


def _checked_task() -> Callable[[str, bytes], tuple[str, str, bytes]]:
    # Nested and free of this module's names, so that it travels by value and runs anywhere.
    def cvxjstrc_task(expected: str, work: bytes) -> tuple[str, str, bytes]:
        import cloudpickle
        from distributed import get_worker

        try:
            from cvxjstrc import __version__ as found
        except ImportError:
            found = ""
        if found != expected:
            return get_worker().address, found, b""
        call = cloudpickle.loads(work)
        try:
            outcome: tuple[Any, Exception | None] = call(), None
        except Exception as error:
            outcome = None, error
        return get_worker().address, found, cloudpickle.dumps(outcome)

    return cvxjstrc_task


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ScenarioError(
            "--scheduler needs Dask. Install it with: pip install 'cvxjstrc[dask]'"
        ) from None
    reason = "the address is empty"
    try:
        if scheduler.strip():
            return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        reason = str(error)
    gc.collect()  # a half-made client that lasts until Python exits hangs there
    raise ScenarioError(
        f"No Dask scheduler answers at {scheduler!r} ({reason}). "
        "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    )


def _close(client: Any) -> None:
    with suppress(OSError):  # the scheduler may be gone
        client.close()
