"""The band engine: an interior-point method on the prices, for devices that share a band."""
