"""What the user describes: hardware, tasks, units and clocks."""
