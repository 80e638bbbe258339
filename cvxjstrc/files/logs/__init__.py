"""Channel logs."""
