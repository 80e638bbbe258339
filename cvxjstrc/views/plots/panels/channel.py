"""The channel gain above the transmit power that answers it, and the use of airtime."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.costs import on_air_rate
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.results.schedule import Schedule, on_grid
from cvxjstrc.results.solution import Solution
from cvxjstrc.support.arrays import Floats
from cvxjstrc.views.colours import DARK_GREY, LIMIT, MARK, OTHERS
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.canvas import SERVER_LINE
from cvxjstrc.views.plots.panels.caps import draw_cap, reached
from cvxjstrc.views.plots.panels.groups import by_data_sent, lines, stack
from cvxjstrc.views.plots.plot_data import PlotData
from cvxjstrc.views.plots.ticks import in_units, name_axis
from cvxjstrc.views.text.summary import has_prices

# Of the height below the legend, the main curves get this share and the second scale the rest.
_LOWER = 0.6
_LEAST_DECIBELS = 2.0  # the gain's scale spans at least this, so that a constant looks constant


def draw_channel(data: PlotData, ax: Axes | None) -> Axes:
    time, devices, parts = data.fleet.time, _matched(data), data.parts
    power = np.array([_power(data, *pair) for pair in zip(parts.values(), devices, strict=True)])
    gain = np.array([np.where(each.outage, np.nan, 10 * np.log10(each.gain)) for each in devices])
    label = "power when on" if data.fleet.uses_airtime else "power"
    ax = canvas.axes_for(ax, canvas.TIME, (label, "W"))
    ax.update_datalim([(0.0, 0.0)])
    upper = _second_scale(ax, "gain", "dB")
    if len(devices) == 1:
        canvas.steps(ax, time, power[0], label="transmit power", **SERVER_LINE)
        canvas.steps(upper, time, gain[0], label="channel gain", color=MARK, linewidth=1.3)
        if data.optimum is not None:
            best, style = _power(data, data.optimum, devices[0]), canvas.of_optimum(SERVER_LINE)
            canvas.steps(ax, time, best, label="power, optimum", **style)
    else:
        for group in by_data_sent(parts):
            lines(ax, time, power, group)
            lines(upper, time, gain, group._replace(label="_named once"))
    _caps(ax, devices, power)
    low, high = upper.get_ylim()
    if np.isfinite(gain).any() and np.nanmax(gain) - np.nanmin(gain) < _LEAST_DECIBELS:
        upper.set_ylim((low + high) / 2 + np.array([-0.6, 0.6]) * _LEAST_DECIBELS)
    data.mark_times(ax)
    _one_above_the_other(ax, upper)
    return ax


def draw_airtime(data: PlotData, ax: Axes | None) -> Axes:
    data.require_rates()
    time, devices = data.fleet.time, _matched(data)
    parts = {
        name: Schedule(time, None, _rate(part, time), airtime=_airtime(data, part, epochs))
        for (name, part), epochs in zip(data.parts.items(), devices, strict=True)
    }
    summed = len(parts) > 1 and not data.fleet.shared
    ax = canvas.axes_for(
        ax, canvas.TIME, ("radios on, on average", "") if summed else ("airtime", "%")
    )
    if len(parts) == 1:
        parts = {data.device or "radio on": next(iter(parts.values()))}
    stack(ax, parts, time, "airtime")
    if not summed:
        ax.set_ylim(0, max(1.03, ax.dataLim.y1), auto=None)
    ax.set_ylim(bottom=0, auto=None)
    data.mark_times(ax)
    shown = data.schedule
    if data.fleet.shared and isinstance(shown, Solution) and has_prices(shown):
        upper = _second_scale(ax, "price", "W")
        upper.update_datalim([(0.0, 0.0)])
        price = np.asarray(shown.prices.airtime)
        canvas.steps(upper, shown.time, price, label="price of airtime", color="black", lw=1.3)
        _one_above_the_other(ax, upper)
    else:
        ticks = _ticks_in_view(ax)
        canvas.legend(ax)
        ax.set_yticks(ticks)
    return ax


def _matched(data: PlotData) -> list[Epochs]:
    """Return the device of each of the schedule's parts."""
    devices = data.devices
    return list(devices.values()) if len(devices) == 1 else [devices[name] for name in data.parts]


def _rate(part: Schedule, time: Floats) -> Floats:
    return on_grid(part.time, part.transmit_rate, time)


def _airtime(data: PlotData, part: Schedule, epochs: Epochs) -> Floats:
    if part.airtime is not None:
        return on_grid(part.time, part.airtime, epochs.time)
    if data.fleet.shared:
        raise ScenarioError(
            "On a shared band this picture needs airtime, which the schedule leaves out. Draw "
            "cvxjstrc.verify(scenario, schedule), which works out the best airtime."
        )
    return epochs.transmit.best_airtime(_rate(part, epochs.time), epochs.transmit_cap)


def _power(data: PlotData, part: Schedule, epochs: Epochs) -> Floats:
    """Return the radiated power while the radio is on, in each epoch."""
    if part.transmit_power is not None:
        return on_grid(part.time, part.transmit_power, epochs.time)
    rate = on_air_rate(_rate(part, epochs.time), _airtime(data, part, epochs))
    with np.errstate(over="ignore"):  # an infinite power is drawn as a gap
        return epochs.transmit.power(rate)


def _caps(ax: Axes, devices: list[Epochs], power: Floats) -> None:
    """Draw each power cap that is reached, and the power at which a radio reaches its rate cap."""
    time, caps = devices[0].time, [each.scenario.channel.max_power for each in devices]
    for cap in set(caps) - {None}:
        highest = power[[each == cap for each in caps]].max(axis=0)
        draw_cap(ax, time, highest, cap or 0.0, "power cap", DARK_GREY)
    for epochs, used in zip(devices, power, strict=True):
        if (rate := epochs.scenario.channel.max_rate) is not None:
            with np.errstate(over="ignore"):
                needed = epochs.transmit.power(np.full(len(used), rate))
            draw_cap(
                ax,
                time,
                used,
                np.where(reached(used, needed), needed, np.inf),
                "at the rate cap",
                LIMIT,
            )


def _second_scale(ax: Axes, label: str, unit: str) -> Axes:
    upper = ax.twinx()
    assert isinstance(upper, Axes)
    name_axis(upper.yaxis, label, unit)
    in_units(upper.yaxis, unit)
    return upper


def _one_above_the_other(ax: Axes, upper: Axes) -> None:
    """Give each scale a separate band under the legend, with ticks in that band only."""
    if not np.any(ax.dataLim.intervaly):
        ax.set_ylim(-0.05, 1, auto=None)
    limits, ticks = ax.get_ylim(), (_ticks_in_view(ax, _LOWER), _ticks_in_view(upper, 1 - _LOWER))
    left = canvas.legend(ax, upper)
    ax.set_ylim(limits)
    bands = (0.0, _LOWER * left), ((_LOWER + 0.03) * left, left)
    for each, band, kept in zip((ax, upper), bands, ticks, strict=True):
        canvas.confine(each, *band)
        each.set_yticks(kept)
        each.yaxis.label.set_y(sum(band) / 2)
    border = [(bands[0][1] + bands[1][0]) / 2] * 2
    ax.add_artist(Line2D([0, 1], border, transform=ax.transAxes, color=OTHERS, linewidth=0.6))


def _ticks_in_view(ax: Axes, share: float = 1.0) -> list[float]:
    """Return round ticks, as many as fit a share of the height of the axes."""
    count = int(np.clip(share * ax.yaxis.get_tick_space() * 0.8, 4, 6))
    low, high = ax.get_ylim()
    ticks = MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    return [tick for tick in ticks if low <= tick <= high]
