"""From the plant's tables to the problem."""
