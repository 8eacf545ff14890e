"""The schema of `plant.yaml`, and the example plant."""
