"""The general cone solver. It knows nothing of scenarios."""
