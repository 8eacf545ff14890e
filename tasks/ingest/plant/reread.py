"""Reading while an export may be replacing the files."""

from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from models.errors import BadInput, PlantplanError
from tasks.ingest.files.find import PlantFiles
from tasks.ingest.plant.read import Plant, Recall, read_listed_plant, readable

_QUIET_SECONDS = 1.0
_ATTEMPTS = 30


def read_steady_plant(
    path: Path,
    overrides: Iterable[str] = (),
    studies: Collection[str] = (),
    log: Callable[[str], None] = lambda _: None,
    keep_going: bool = False,
    recall: Recall | None = None,
) -> Plant:
    """What was read counts, good or bad, only if no file changed meanwhile or just before. Bad data is not retried."""
    for _ in range(_ATTEMPTS):
        with readable(path):
            files = PlantFiles(path)
            try:
                plant = read_listed_plant(files, overrides, studies, keep_going, recall)
            except BadInput:
                if not files.have_changed(_QUIET_SECONDS):
                    raise
            else:
                if not files.have_changed(_QUIET_SECONDS):
                    return plant
        log("A file changed while the plant was read; reading it again.")
    raise PlantplanError(f"The files of {path} kept changing during {_ATTEMPTS} attempts to read them.")
