"""How long steps really take, and how much that varies: learned from the bookings, or else told by `minutes_high`."""
