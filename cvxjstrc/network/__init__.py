"""The model that the engines share: epochs, costs, limits, arcs and cuts."""
