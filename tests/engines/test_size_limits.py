import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.feasibility import decision


@pytest.fixture(scope="module")
def crowd():
    """Return 1,000 devices on one band and 4,000 epochs, which no engine could hold in 3 GB."""
    tasks = cj.Tasks(np.arange(1.0, 4001), np.full(4000, 1e6))
    devices = [cj.Device(f"d{number}") for number in range(1000)]
    return cj.Scenario(tasks, channel=cj.Channel(sharing="time"), devices=devices)


@pytest.mark.parametrize("engine", ["auto", "band", "conic"])
def test_a_scenario_that_is_too_large_is_refused_before_feasibility(crowd, engine, monkeypatch):
    monkeypatch.delattr(decision, "tolerance_needed")
    with pytest.raises(cj.ScenarioError, match=r"4,000 epochs for 1,000 devices \(its limit is"):
        cj.solve(crowd, engine)
