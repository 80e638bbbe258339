"""What every layer needs: arrays, compiled kernels and their cache, and work in parallel."""
