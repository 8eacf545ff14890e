"""Answers to the day's questions, each from a repair of the standing plan."""
