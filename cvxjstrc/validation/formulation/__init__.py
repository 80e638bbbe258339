"""Testing a formulation that a user wrote, on small scenarios whose optima are known."""
