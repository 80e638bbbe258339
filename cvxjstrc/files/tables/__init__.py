"""Reading tables of numbers from CSV and xlsx files."""
