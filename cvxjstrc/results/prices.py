"""Prices for users: one-sided derivatives of the least energy."""

from abc import ABC, abstractmethod

from cvxjstrc.support.arrays import Floats


class Prices(ABC):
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

    @property
    @abstractmethod
    def base(self) -> float | Floats:
        """The part of ``task`` and ``server`` that every bit pays under any schedule.

        Where tasks are assigned to several devices, it has an entry a device.
        """

    @property
    @abstractmethod
    def task(self) -> Floats:
        """The cost of one more bit of each task, in the scenario's order."""

    @property
    @abstractmethod
    def sensor(self) -> Floats:
        """The cost of a bit on the device in each epoch, with a row a device if there is a list.

        With release times a bit's cost depends on its task, so this raises ScenarioError.
        """

    @property
    @abstractmethod
    def server(self) -> Floats:
        """The cost of a bit on the server in each epoch, with a row a device for assigned tasks.

        With release times a bit's cost depends on its task, so this raises ScenarioError.
        """

    @property
    @abstractmethod
    def sensor_buffer(self) -> float:
        """The saving from one more bit of room in every sensor buffer; 0 without one."""

    @property
    @abstractmethod
    def server_buffer(self) -> float:
        """The saving from one more bit of room in the server's buffer; 0 without one."""

    @property
    def airtime(self) -> Floats | None:
        """The saving, in J/s, from one more second on a shared band in each epoch; else None."""
        return None

    def __repr__(self) -> str:
        return (
            f"Prices(task={self.task}, sensor_buffer={self.sensor_buffer:.6g}, "
            f"server_buffer={self.server_buffer:.6g})"
        )
