"""A Model's expressions in plain cvxpy, scaled by hand: the second opinion on a Model's answers.

It shares no code with ``cvxjstrc.model``. Every task has its own flows on every device.
"""

import math
import warnings
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import owners_of

SERIES_BELOW = 0.05  # five terms of the series then beat a solver's exponential cone
ATTEMPTS = [
    ("CLARABEL", {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}),
    ("CLARABEL", {}),
    ("ECOS", {}),
    ("CLARABEL", {"max_step_fraction": 0.8}),
]


def figures(solution, time, bit=1.0, joule=1.0):
    """Return a solution's quantities on a finer grid, as multiples of these units."""
    fleet, energy = Fleet(solution.scenario, time), solution.energy
    epoch = solution.time.searchsorted(time[:-1], side="right") - 1
    sensing, sending, airtime = (
        np.array([getattr(own, name)[epoch] for own in solution.devices.values() or [solution]])
        for name in ("sensing_rate", "transmit_rate", "airtime")
    )
    burst = np.divide(sending, airtime, out=0 * sending, where=airtime > 0)
    radio = airtime * (fleet.transmit.power(burst) + fleet.transmit.circuit_power)
    return SimpleNamespace(
        time=time,
        exponent=np.max(burst / fleet.transmit.rate_scale),
        data=solution.scenario.tasks.data / bit,
        sensing_rate=sensing.sum(axis=0) / bit,
        transmit_rate=sending.sum(axis=0) / bit,
        sensed=np.interp(time, solution.time, solution.sensed) / bit,
        sent=np.interp(time, solution.time, solution.sent) / bit,
        sensing_power=fleet.sensing.power(sensing).sum(axis=0) / joule,
        transmit_power=radio.sum(axis=0) / joule,
        transmit_energy=energy.transmit / joule,
        energy=energy.total / joule,
        excess=energy.excess / joule,
    )


class PlainModel:
    """The scenario of a solution, in units in which its mean rate and mean power are 1."""

    def __init__(self, solution, time, variable_data=False):
        scenario, self.time, length = solution.scenario, time, np.diff(time)
        self.bit, self.joule = solution.sent[-1] / time[-1], solution.energy.total / time[-1]
        self.plain = figures(solution, time, self.bit, self.joule)
        self._constraints, self._costs, self._objective, self._sign = [], [], None, 1
        tasks, fleet, self._variable_data = scenario.tasks, Fleet(scenario, time), variable_data
        count = len(tasks.data)
        self.data = cp.Variable(count, nonneg=True) if variable_data else tasks.data / self.bit
        release = np.zeros(count) if tasks.release is None else tasks.release
        window = (time[:-1] >= release[:, None]) & (time[1:] <= tasks.deadline[:, None])
        owner, parts = owners_of(scenario), []
        for index, device in enumerate(fleet.devices):
            parts.append(self._device(device, window & (fleet.pooled | (owner == index))[:, None]))
        for name in "sensing_rate", "transmit_rate", "sensing_power", "transmit_power":
            setattr(self, name, sum(getattr(part, name) for part in parts))
        self.sensed, self.sent = (
            cp.hstack([np.zeros(1), cp.cumsum(cp.multiply(length, rate))])
            for rate in (self.sensing_rate, self.transmit_rate)
        )
        self.add(sum(part.delivered for part in parts) == self.data)
        if fleet.shared:
            self.add(sum(part.airtime for part in parts) <= 1)
        for index, server in enumerate(fleet.servers):
            if np.isfinite(server.server_buffer):
                rate = self.transmit_rate if fleet.pooled else parts[index].transmit_rate
                gone = 1.0 * ((time[:-1, None] >= tasks.deadline) & (owner == index)) @ self.data
                stock = cp.cumsum(cp.multiply(length, rate)) - gone
                self.add(stock <= server.server_buffer / self.bit)
        self.transmit_energy = length @ self.transmit_power
        self.energy = self.transmit_energy + length @ self.sensing_power
        self.excess = length @ (self.sensing_power + sum(part.above_base for part in parts))

    def add(self, constraint, name=None):
        self._constraints += constraint if isinstance(constraint, list) else [constraint]

    def add_cost(self, cost, name=None):
        self._costs.append(cost)

    def minimize(self, objective):
        self._objective, self._sign = objective, 1

    def maximize(self, objective):
        self._objective, self._sign = -objective, -1

    def solve(self):
        """Return the best value, or None. With fixed sizes, the energy counts as its excess."""
        own = self._objective
        energy = self.energy if self._variable_data else self.excess
        total, size = sum(self._costs, energy if own is None else own), self.plain.energy
        for _ in range(2):  # the first call finds the size of the objective
            problem = cp.Problem(cp.Minimize(total / size), self._constraints)
            solved = any(_solved(problem, *attempt) for attempt in ATTEMPTS)
            if total.value is None or problem.value is None:
                return None
            if abs(problem.value) > 0.03:
                break
            size = max(abs(total.value), self.plain.excess if own is None else 1.0)
        return self._sign * float(total.value) if solved else None

    def _device(self, device, window):
        length, law, watt = np.diff(self.time), device.transmit, self.bit / self.joule
        can_sense, can_send = window & (device.sensing_cap > 0), window & (device.transmit_cap > 0)
        begun = np.cumsum(can_sense, axis=1) > 0
        more = np.cumsum(can_send[:, ::-1], axis=1)[:, ::-1] - can_send > 0
        sense, send = _only(can_sense & (more | can_send)), _only(can_send & begun)
        held = _only(begun & more)
        rise = held @ (np.eye(len(length)) - np.eye(len(length), k=1))
        self.add((rise - (sense - send) @ np.diag(length))[window] == 0)
        own = SimpleNamespace(sensing_rate=cp.sum(sense, 0), transmit_rate=cp.sum(send, 0))
        own.delivered, own.airtime = send @ length, cp.Constant(np.ones(len(length)))
        if device.scenario.channel.sharing == "time" or law.circuit_power.any():
            own.airtime = cp.Variable(len(length), nonneg=True)
            self.add(own.airtime <= 1)
        for rate, cap, share in (
            (own.sensing_rate, device.sensing_cap, np.ones(len(length))),
            (own.transmit_rate, device.transmit_cap, own.airtime),
        ):
            if (capped := np.isfinite(cap) & (cap > 0)).any():
                self.add(rate[capped] <= cp.multiply(cap[capped] / self.bit, share[capped]))
        if np.isfinite(device.sensor_buffer):
            self.add(cp.sum(held, 0) <= device.sensor_buffer / self.bit)
        own.sensing_power = device.sensing_cost * self.bit * watt * cp.square(own.sensing_rate)
        curved = cp.multiply(law.circuit_power / self.joule, own.airtime)
        if (used := (can_send & begun).any(axis=0)).any():
            nat = self.bit / law.rate_scale[0]
            remainder = self._remainder(own.transmit_rate[used], own.airtime[used], nat)
            curved += np.diag(law.noise_over_gain / self.joule)[:, used] @ remainder
        own.transmit_power = cp.multiply(law.first_bit * watt, own.transmit_rate) + curved
        surcharge = law.surcharge * (device.transmit_cap > 0)
        own.above_base = cp.multiply(surcharge * watt, own.transmit_rate) + curved
        return own

    def _remainder(self, rate, airtime, nat):
        """Return a bound on ``t * (exp(x) - 1 - x)``, where ``x = nat * rate / t``."""
        peak = self.plain.exponent
        if peak > SERIES_BELOW:
            bound, shift = cp.Variable(rate.shape), max(peak - 2, 0)
            self.add(cp.ExpCone(nat * rate - shift * airtime, airtime, bound))
            return np.exp(shift) * bound - airtime - nat * rate
        # Each term x^n / t^(n - 1) is the square of the one before, over the one before that.
        remainder, before, last = 0, airtime, nat / peak * rate
        for power in (power for power in range(2, 7) if peak ** (power - 2) > 1e-7):
            term = cp.Variable(rate.shape)
            self.add(cp.SOC(term + before, cp.vstack([term - before, 2 * last])))
            remainder += peak**power / math.factorial(power) * term
            before, last = last, term
        return remainder


def _solved(problem, solver, options):
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver, warm_start=False, **options)
    except cp.SolverError:
        return False
    return problem.status == cp.OPTIMAL


def _only(allowed):
    """Return a matrix with a variable of at least 0 in each allowed place, and 0 elsewhere."""
    if not allowed.any():
        return cp.Constant(0.0 * allowed)
    spread = sparse.identity(allowed.size, format="csc")[:, allowed.ravel()]
    return cp.reshape(spread @ cp.Variable(allowed.sum(), nonneg=True), allowed.shape, order="C")
