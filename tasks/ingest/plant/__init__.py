"""The plant's folder as a whole: its settings, its tables and each study's problems."""

from tasks.ingest.plant.read import Plant, read_plant, read_plant_settings

__all__ = ["Plant", "read_plant", "read_plant_settings"]
