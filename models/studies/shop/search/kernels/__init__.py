"""The compiled searches: `graph` and `tabu` for the makespan of a plain shop, and the rest for every shop."""
