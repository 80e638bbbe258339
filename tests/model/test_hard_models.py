"""Models that are hard for a solver, and a sample of the corpus in benchmarks/models.py."""

import inspect

import hard_models
import pytest
from model_corpus import RECIPES, Case, plain_error

BUILDERS = [
    build
    for name, build in inspect.getmembers(hard_models, inspect.isfunction)
    if not name.startswith("_")
]


@pytest.mark.parametrize("build", BUILDERS)
def test_a_hard_model_reaches_its_value_and_so_does_its_plain_problem(build):
    model, value = build()
    solution = model.solve()
    assert solution.verified and solution.objective == pytest.approx(value, rel=1e-6, abs=0)
    assert plain_error(model, value) < 1e-4


@pytest.mark.parametrize("name", ["paper", "paper-buffer", "bus", "drone", "wearable"])
def test_loosening_a_budget_of_the_least_energy_saves_nothing(name):
    model, least = hard_models.budget_at_the_least_energy(name)
    solution = model.solve()
    assert solution.verified and solution.duals == {"budget": 0.0}
    assert solution.energy.total == pytest.approx(least, rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", range(len(RECIPES)))
def test_each_recipe_agrees_with_a_program_that_was_scaled_by_hand(seed):
    assert Case(seed).outcome().status == "right"
