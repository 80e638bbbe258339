"""The functions that answer with a proof: ``solve``, ``check`` and ``verify``."""
