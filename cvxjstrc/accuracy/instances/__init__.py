"""The benchmark's scenarios."""
