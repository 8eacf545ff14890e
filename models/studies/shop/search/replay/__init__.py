"""Replays of a plan under luck, and the search for the plan that does best in them."""
