"""Pictures of schedules, public as ``cvxjstrc.plot``.

Each function draws on the matplotlib axes ``ax``, or on a new pyplot figure, and returns the
axes. An axis is labelled with a unit that suits the view, such as Mbit/s, but the coordinates are
plain SI units, so your own curves can go on top.
"""

from matplotlib.axes import Axes

from cvxjstrc.errors import ScenarioError
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario, located, require_scenario
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.views.plots.panels import bit_prices, cumulative, heights, windows
from cvxjstrc.views.plots.panels import channel as _channel
from cvxjstrc.views.plots.panels import rates as _rates
from cvxjstrc.views.plots.panels import shares as _shares
from cvxjstrc.views.plots.plot_data import (
    not_drawable,
    plot_data,
    require_device,
    window_and_height,
)

__all__ = ["airtime", "channel", "energy", "prices", "rates", "shares", "string", "tasks"]


def string(
    schedule: Schedule | Verdict,
    ax: Axes | None = None,
    *,
    scenario: Scenario | None = None,
    device: str | None = None,
) -> Axes:
    """Draw the data sensed and sent so far, which are the paper's taut strings.

    Both curves must stay above the data that is due, and below the data that is released. The
    sent curve must also stay below the limit that a server buffer sets. Devices with assigned tasks
    are drawn apart, each over its deadlines. With pooled tasks, the curves are their totals.

    Parameters
    ----------
    schedule : Schedule or Verdict
        What to draw. A Verdict shows the schedule over the optimum, with its violations.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    scenario : Scenario, optional
        The scenario of a plain Schedule. A Solution and a Verdict know theirs.
    device : str, optional
        The name of one device to draw alone.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with time in s and data in bit.

    Raises
    ------
    ScenarioError
        If a plain Schedule comes without its scenario, or has no ``transmit_rate``.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> ax = cj.plot.string(cj.solve(cj.load("paper")))
    """
    return cumulative.draw(plot_data(schedule, scenario, device), ax)


def rates(
    schedule: Schedule | Verdict,
    ax: Axes | None = None,
    *,
    scenario: Scenario | None = None,
    device: str | None = None,
) -> Axes:
    """Draw the sensing rate and the transmit rate over time.

    With several devices, their transmit rates are stacked. Of more than six, the five that send
    the most get a colour each. A cap is drawn where a rate reaches it, and assigned tasks have
    their deadlines marked.

    Parameters
    ----------
    schedule : Schedule or Verdict
        What to draw. A Verdict shows the schedule over the optimum, with its violations.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    scenario : Scenario, optional
        The scenario of a plain Schedule. A Solution and a Verdict know theirs.
    device : str, optional
        The name of one device to draw alone.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with time in s and rates in bit/s.

    Raises
    ------
    ScenarioError
        If the schedule has no ``transmit_rate``.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> ax = cj.plot.rates(cj.Schedule([0, 10, 30], [50, 0], [10, 20]))
    """
    return _rates.draw(plot_data(schedule, scenario, device), ax)


def channel(
    schedule: Schedule | Verdict,
    ax: Axes | None = None,
    *,
    scenario: Scenario | None = None,
    device: str | None = None,
) -> Axes:
    """Draw the channel gain, and below it the transmit power, over time.

    The power is what the radio radiates while it is on, without the circuit power. The gain has
    a separate scale on the right, in dB, and a gap in each outage.

    Parameters
    ----------
    schedule : Schedule or Verdict
        What to draw. A Verdict on one device also shows the optimum's power.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    scenario : Scenario, optional
        The scenario of a plain Schedule. A Solution and a Verdict know theirs.
    device : str, optional
        The name of one device to draw alone.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the power, with time in s and power in W. The gain is on twin axes.

    Raises
    ------
    ScenarioError
        If a plain Schedule comes without its scenario, or lacks ``airtime`` on a shared band.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> ax = cj.plot.channel(cj.solve(cj.load("drone")))
    """
    return _channel.draw_channel(plot_data(schedule, scenario, device), ax)


def airtime(
    schedule: Schedule | Verdict,
    ax: Axes | None = None,
    *,
    scenario: Scenario | None = None,
    device: str | None = None,
) -> Axes:
    """Draw the share of the time in which each radio is on, stacked by device.

    For a Solution on a shared band, the price of airtime is drawn above it, in W: the energy that
    one more second on the band would save.

    Parameters
    ----------
    schedule : Schedule or Verdict
        What to draw. If it leaves out the airtime on a device's own band, the best is taken.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    scenario : Scenario, optional
        The scenario of a plain Schedule. A Solution and a Verdict know theirs.
    device : str, optional
        The name of one device to draw alone.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the airtime, with time in s. The price is on twin axes.

    Raises
    ------
    ScenarioError
        If a plain Schedule comes without its scenario, or lacks ``airtime`` on a shared band.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> radio = cj.Channel(circuit_power="1 mW", gain="-90 dB")
    >>> ax = cj.plot.airtime(cj.solve(cj.Scenario(cj.Tasks([1, 2], [1e6, 2e5]), channel=radio)))
    """
    return _channel.draw_airtime(plot_data(schedule, scenario, device), ax)


def shares(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw each device's share of the data and of the energy as bars.

    Of more than twelve devices, the eleven with the largest shares are named, and the last
    pair of bars is the mean of the others.

    Parameters
    ----------
    solution : Solution
        The solution of a scenario with devices.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with shares from 0 to 1.

    Raises
    ------
    ScenarioError
        If the scenario has no list of devices.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> devices = [cj.Device("near"), cj.Device("far", channel=cj.Channel(gain="-33 dB"))]
    >>> ax = cj.plot.shares(cj.solve(cj.Scenario(cj.Tasks([1], [3e7]), devices=devices)))
    """
    if not isinstance(solution, Solution):
        raise not_drawable(solution, "the devices of an optimum")
    if not solution.devices:
        raise ScenarioError(
            located(solution.scenario, "plot.shares compares devices, but this scenario lists ")
            + "none. Add them under the key devices."
        )
    return _shares.draw(solution, ax)


def tasks(scenario: Scenario, ax: Axes | None = None) -> Axes:
    """Draw each task's window, from its release to its deadline.

    Assigned tasks have the colour of their device. Of more than 1,000 tasks, an even sample is
    drawn, and the axis says so.

    Parameters
    ----------
    scenario : Scenario
        The scenario. It need not be feasible.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with time in s and the tasks counted from 1 in order of release.

    Raises
    ------
    ScenarioError
        If it is given anything but a Scenario.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> ax = cj.plot.tasks(cj.Scenario(cj.Tasks([10, 6], [500, 100], release=[0, 4])))
    """
    require_scenario(scenario)
    return windows.draw(scenario, ax)


def prices(solution: Solution, ax: Axes | None = None, *, device: str | None = None) -> Axes:
    """Draw what it costs to have one more bit sensed, delivered, or added to a task.

    The last two are drawn without the base price, which every bit pays and which can hide the
    rest. Where the devices' base prices differ, only the least is left out, so that the prices keep
    their order. A bar along the top marks where a price is infinite. The scale is logarithmic if
    the prices are over 100 times apart. Under release times only the tasks have prices, since
    the cost of a bit then depends on its task.

    Parameters
    ----------
    solution : Solution
        An optimum.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    device : str, optional
        The device whose prices are drawn. Without it, several devices show only the prices of
        delivery and of the tasks.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with time in s and prices in J/bit.

    Raises
    ------
    ScenarioError
        If the solution is not an optimum, and so has no prices.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> ax = cj.plot.prices(cj.solve(cj.load("paper")))
    """
    if not isinstance(solution, Solution):
        raise not_drawable(solution, "an optimum's prices")
    if device is not None:
        require_device(device, list(solution.devices), "scenario")
    return bit_prices.draw(solution, ax, device)


def energy(subject: Scenario | Solution | Verdict, ax: Axes | None = None) -> Axes:
    """Draw excess energy against height, with the bounds, the critical heights and the optimum.

    The height is the data sensed before the busy window. Excess energy is the total less a
    constant that can hide the curve; where even that hardly varies, the energy above the optimum
    is drawn. The limits of the axes depend on the scenario alone.

    Parameters
    ----------
    subject : Scenario, Solution or Verdict
        A Solution that is not the optimum, or a Verdict's feasible schedule, is marked too. If it
        lies beyond the axes, an arrow at their edge points to it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with heights in bit and energy in J.

    Raises
    ------
    ScenarioError
        Unless the scenario is of the paper's model and has one busy window.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> ax = cj.plot.energy(cj.height.schedule_at(cj.load("paper"), 2050))
    """
    if isinstance(subject, Scenario):
        return heights.draw(subject, None, ax)
    if isinstance(subject, Solution):
        point = None if subject.height is None else (subject.height, subject.energy.excess)
        return heights.draw(subject.scenario, point, ax)
    if not isinstance(subject, Verdict):
        raise not_drawable(subject, "a scenario, a solution or a verdict")
    found = window_and_height(plot_data(subject, None)) if subject.feasible else None
    point = None if found is None else (found[1], subject.energy.excess)
    return heights.draw(subject.optimum.scenario, point, ax)
