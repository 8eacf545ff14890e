"""A plan as it would come out on a floor, where times vary and machines fail."""
