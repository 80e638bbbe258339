"""The methods that solve a scenario, and the choice between them."""
