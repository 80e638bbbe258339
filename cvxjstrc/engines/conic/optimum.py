"""One solver's way to the optimum of one network: a conic program, refinement, and cuts."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from cvxjstrc.engines.conic.airtime import OwnBands
from cvxjstrc.engines.conic.band import SharedBand
from cvxjstrc.engines.conic.cones import cone_program
from cvxjstrc.engines.conic.optimality import ACCEPTED, TARGET, Residuals
from cvxjstrc.engines.conic.program import Iterate
from cvxjstrc.engines.conic.refinement import refine
from cvxjstrc.engines.conic.units import typical_units
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.cuts import Cut, violated_cuts
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.solvers.session import Session
from cvxjstrc.support.arrays import Floats

# A first solve is good to a few digits only. A cut that it misses by less than this share of a
# typical epoch's data is left to refinement.
ROUGH_CUT = 1e-3
# Each pass adds a cut for every deadline that needs one, so a few dozen suffice.
MOST_CUT_PASSES = 200


class Attempt(NamedTuple):
    """Where one solver got to. ``error`` covers the residuals and any cut that is still missed."""

    formulation: str
    iterate: Iterate
    residuals: Residuals
    airtime: Floats | None
    error: float


class Search:
    """The search for a feasible fleet's optimum, with every limit widened by the share ``slack``.

    The cuts that it has found are kept from one attempt to the next.
    """

    def __init__(self, fleet: Fleet, slack: float) -> None:
        self.network, self.units = Network(fleet), typical_units(fleet)
        self.bands = (
            SharedBand(self.network, slack, self.units)
            if fleet.shared
            else OwnBands(self.network, slack)
        )
        self.cuts: list[Cut] = []

    def attempt(self, session: Session, notes: list[str]) -> Attempt:
        """Return the best that the session's solver reaches, and note each fall-back."""
        attempt = None
        for name in ("rescaled", "series"):
            if (iterate := self._first_iterate(session, name)) is None:
                notes.append(
                    f"{session.solver} ended the {name} program as {session.calls[-1].status}."
                )
                continue
            attempt = self._refined(session, name, iterate)
            if attempt.error <= ACCEPTED:
                break
            notes.append(f"Refinement from the {name} program stalled at {attempt.error:.1e}.")
        if attempt is not None:
            return attempt
        empty = np.zeros(len(self.network.tail)), np.zeros(self.network.ground)
        iterate = self.bands.start(*empty, None).with_cuts(self.cuts)
        return self._refined(session, "corrections only", iterate)

    def _first_iterate(self, session: Session, name: str) -> Iterate | None:
        """Solve a formulation, again with more cuts while it clearly misses some."""
        network, units, iterate = self.network, self.units, None
        for _ in range(MOST_CUT_PASSES):
            program = cone_program(network, self.bands.base.upper, units, name, self.cuts)
            problem = cp.Problem(cp.Minimize(program.objective), program.constraints)
            if not session.solve(problem, rough=name == "rescaled"):
                break
            flow = units.data * np.asarray(program.flow.value)
            price = -units.price * program.constraints[0].dual_value
            airtime = program.airtime
            shape = network.sensor.shape
            shares = None if airtime is None else np.asarray(airtime.value).reshape(shape)
            iterate = self.bands.start(flow, price, shares).with_cuts(self.cuts)
            if self.cuts:
                rise = np.zeros(len(iterate.program.demand))
                rise[-len(self.cuts) :] = units.price * program.constraints[-1].dual_value
                iterate = iterate.moved(iterate.flow, rise)
            if not self._add_cuts(flow, ROUGH_CUT * units.data):
                break
        return iterate

    def _refined(self, session: Session, name: str, iterate: Iterate) -> Attempt:
        """Refine, again with more cuts while the answer misses some."""
        for _ in range(MOST_CUT_PASSES):
            iterate = iterate.with_cuts(self.cuts[len(iterate.program.cuts) :])
            iterate, residuals = refine(iterate, session.solve, self.bands.recentred)
            missed = self._add_cuts(iterate.flow, TARGET * residuals.yardstick)
            if not missed or residuals.error > ACCEPTED:
                break
        error = np.inf if missed and residuals.error <= ACCEPTED else residuals.error
        return Attempt(name, iterate, residuals, self.bands.airtime(iterate), error)

    def _add_cuts(self, flow: Floats, tolerance: float) -> bool:
        """Add the new cuts that a flow misses by over ``tolerance`` bits; say if there were any."""
        known = set(self.cuts)
        found = [cut for cut in violated_cuts(self.network, flow, tolerance) if cut not in known]
        self.cuts += found
        return bool(found)
