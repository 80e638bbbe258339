"""Problems P2 and P3 as published. ``cvxjstrc.programs.paper`` states them."""

from cvxjstrc.programs.paper import PaperProgram, p2, p3

__all__ = ["PaperProgram", "p2", "p3"]
