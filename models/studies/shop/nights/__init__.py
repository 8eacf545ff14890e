"""What one night owes to the plan of the night before."""
