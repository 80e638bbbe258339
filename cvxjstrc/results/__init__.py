"""What a solve returns: schedules, solutions and prices."""
