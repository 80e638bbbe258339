"""Prices for users: one-sided derivatives of the least energy."""

from collections.abc import Callable
from functools import cached_property
from typing import Literal, Protocol, TypeVar

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.support import progress
from cvxjstrc.support.arrays import Flags, Floats, frozen

Place = Literal["sensor", "server"]
Result = TypeVar("Result")


class PriceSource(Protocol):
    """Works out the arrays of ``Prices``, each with a row or an entry a device or a server."""

    def base(self) -> Floats: ...

    def task(self) -> Floats: ...

    def at_nodes(self, place: Place) -> Floats: ...

    def saving(self, place: Place) -> float: ...

    def airtime(self) -> Floats | None: ...


class Prices:
    """What one more bit would cost or save, in J/bit.

    Each price is the derivative of the least energy for a small *increase*. It is therefore the
    same from every engine, also where limits meet and a decrease would have another price. It is
    infinite where no schedule could deliver one more bit.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> f"{cj.solve(cj.load('paper-buffer')).prices.server_buffer:.4g}"
    '1.463e-22'
    """

    def __init__(self, scenario: Scenario, source: PriceSource) -> None:
        self._scenario, self._source = scenario, source
        self._past_epochs = 0
        self._open_tasks: Flags | None = None

    @cached_property
    def base(self) -> float | Floats:
        """The part of ``task`` and ``server`` that every bit pays under any schedule.

        Where tasks are assigned to several devices, it has an entry a device.
        """
        base = self._source.base()
        return float(base[0]) if len(base) == 1 else frozen(base)

    @cached_property
    def task(self) -> Floats:
        """The cost of one more bit of each task, in the scenario's order."""
        found = _shown(self._source.task)
        if self._open_tasks is None:
            return frozen(found)
        price = np.full(len(self._open_tasks), np.inf)
        price[self._open_tasks] = found
        return frozen(price)

    @cached_property
    def sensor(self) -> Floats:
        """The cost of a bit on the device in each epoch, with a row a device if there is a list.

        With release times a bit's cost depends on its task, so this raises ScenarioError.
        """
        price = self._at_nodes("sensor")
        return price if self._scenario.devices else price[0]

    @cached_property
    def server(self) -> Floats:
        """The cost of a bit on the server in each epoch, with a row a device for assigned tasks.

        With release times a bit's cost depends on its task, so this raises ScenarioError.
        """
        price = self._at_nodes("server")
        return price[0] if self._scenario.tasks.device is None else price

    @cached_property
    def sensor_buffer(self) -> float:
        """The saving from one more bit of room in every sensor buffer; 0 without one."""
        return _shown(self._source.saving, "sensor")

    @cached_property
    def server_buffer(self) -> float:
        """The saving from one more bit of room in the server's buffer; 0 without one."""
        return _shown(self._source.saving, "server")

    @cached_property
    def airtime(self) -> Floats | None:
        """The saving, in J/s, from one more second on a shared band in each epoch; else None."""
        price = _shown(self._source.airtime)
        return None if price is None else frozen(np.pad(price, (self._past_epochs, 0)))

    def _after(self, past_epochs: int, open_tasks: Flags) -> "Prices":
        """Return these prices behind a past, in which no bit can be delivered at any price."""
        whole = Prices(self._scenario, self._source)
        whole._past_epochs, whole._open_tasks = past_epochs, open_tasks
        return whole

    def _at_nodes(self, place: Place) -> Floats:
        if (release := self._scenario.tasks.release) is not None and release.any():
            raise ScenarioError(
                located(self._scenario, f"prices.{place} is not defined with release times ")
                + "(tasks.release), since a bit's cost depends on its task. Use prices.task."
            )
        past = (0, 0), (self._past_epochs, 0)
        return frozen(np.pad(_shown(self._source.at_nodes, place), past, constant_values=np.inf))

    def __repr__(self) -> str:
        return (
            f"Prices(task={self.task}, sensor_buffer={self.sensor_buffer:.6g}, "
            f"server_buffer={self.server_buffer:.6g})"
        )


def _shown(find: Callable[..., Result], *place: Place) -> Result:
    """Return prices from a source, which may take longer than the solve did."""
    with progress.stage("Finding prices"):
        return find(*place)
