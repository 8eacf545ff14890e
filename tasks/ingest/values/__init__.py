"""What one cell says: a number, a date, a time of day or a length of time."""
