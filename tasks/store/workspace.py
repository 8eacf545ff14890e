"""The folder that holds every run. `docs/operations.md` describes its format."""

import errno
import hashlib
import json
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from filelock import BaseFileLock, FileLock, Timeout

from models.errors import BadInput, Flaw, PlantplanError
from tasks.store.atomic import replacing

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
CRASHED = "A run ended without a word: it was killed, or the machine went down."
_LEAST_FREE_BYTES = 10_000_000  # with less, Prefect and MLflow fail in ways that do not name the cause
_DAY = 86_400
_CLAIM = "claim"  # in a run's scratch folder; it holds the plant's path if a crash is to be told


class DiskFull(PlantplanError):
    pass


def sqlite_url(path: Path, driver: str = "sqlite") -> str:
    """With those characters escaped that SQLAlchemy, or Prefect's templates, would read something into."""
    return f"{driver}:///" + re.sub(r"[%?#$]", lambda found: f"%{ord(found[0]):X}", str(path))


def folder_name(plant: str) -> str:
    """Safe on any file system. The digest keeps apart names that differ only in case or in what was replaced."""
    return f"{re.sub(r'[^a-z0-9]+', '-', plant.lower())[:40]}-{hashlib.sha256(plant.encode()).hexdigest()[:8]}".lstrip(
        "-"
    )


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def at(cls, path: Path | str) -> Self:
        """Neither checked nor created."""
        return cls(Path(path).expanduser().resolve())

    @classmethod
    def open(cls, path: Path | str, *, create: bool = True) -> Self:
        root = cls.at(path).root
        marker = root / "workspace.json"
        if not marker.exists():
            if not create:
                raise BadInput(Flaw("not a workspace; name one with --workspace", str(root)))
            with replacing(marker) as scratch:
                scratch.write_text(json.dumps({"format": FORMAT}))
        try:
            found = json.loads(marker.read_bytes())["format"]
        except (ValueError, KeyError, TypeError):
            raise BadInput(Flaw(f'damaged; it should hold {{"format": {FORMAT}}}', str(marker))) from None
        if found != FORMAT:
            raise BadInput(Flaw(f"has format {found}, but this plantplan reads format {FORMAT}; upgrade it", str(root)))
        return cls(root)

    def folder(self, *names: str) -> Path:
        path = self.root.joinpath(*names)
        path.mkdir(parents=True, exist_ok=True)
        return path

    def lock(self, name: str) -> BaseFileLock:
        """The system frees it when its holder dies, so a crash blocks nothing."""
        return FileLock(self.folder("locks") / f"{name}.lock")

    def is_locked(self, name: str) -> bool:
        try:
            with self.lock(name).acquire(timeout=0.1):
                return False
        except Timeout:
            return True

    def is_news(self, topic: str) -> bool:
        """True once a day, across restarts. The mark is an empty file, for which even a full disk has room."""
        mark = self._told(topic)
        with suppress(OSError):
            if mark.exists() and abs(time.time() - mark.stat().st_mtime) < _DAY:
                return False
            mark.touch()
        return True

    def mark_untold(self, topic: str) -> None:
        self._told(topic).unlink(missing_ok=True)

    def _told(self, topic: str) -> Path:
        return self.folder("locks") / f"{topic}.told"

    def snapshot(self, table: str, frame: "pd.DataFrame") -> str:
        """Stores the table under a name made of its content, and returns that name."""
        from pandas.util import hash_pandas_object

        content = str(frame.dtypes.to_dict()).encode() + hash_pandas_object(frame, index=False).to_numpy().tobytes()
        path = self.folder("snapshots") / f"{table}-{hashlib.sha256(content).hexdigest()[:20]}.parquet"
        with self.lock("snapshots"):
            if path.exists():
                path.touch()  # so that it is not pruned before the run names it
            else:
                with replacing(path) as scratch:
                    frame.to_parquet(scratch, index=False)
        return path.name

    @property
    def is_full(self) -> bool:
        return shutil.disk_usage(self.root).free < _LEAST_FREE_BYTES

    def disk_full(self) -> DiskFull:
        return DiskFull(
            f"The disk that holds {self.root} is full. Earlier runs are whole. "
            "Free some space, as with `plantplan prune --keep-days N`, and run again."
        )

    @contextmanager
    def needing_room(self) -> Iterator[None]:
        """Refuses to begin on a full disk, and puts an error on one down to that, whichever library raised it."""
        if self.is_full:
            raise self.disk_full()
        try:
            yield
        except Exception as error:
            is_refused = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
            if isinstance(error, DiskFull | BadInput) or not (is_refused or self.is_full):
                raise
            raise self.disk_full() from error

    @contextmanager
    def claim(self, flow_run: str, watched: Path | None = None) -> Iterator[Path]:
        """A scratch folder for a flow run. If the run dies, the folder is left unlocked, and so marks an orphan.

        `watched` is the plant whose people would then want to know.
        """
        is_unheard = False
        with self.lock(flow_run):
            try:
                with self.needing_room():
                    scratch = self.folder("active", flow_run)
                    (scratch / _CLAIM).write_text(str(watched.resolve()) if watched else "", encoding="utf-8")
                    yield scratch
            except DiskFull:
                is_unheard = True  # Prefect may have no room to note how the run ended, so the next run looks
                raise
            finally:
                self.forget(flow_run)
                if is_unheard:
                    with suppress(OSError):
                        self.folder("active", flow_run)

    def busy_since(self) -> float:
        """When the oldest run under way began, or else now."""
        times = [time.time() - 1]  # a file system's clock lags behind
        for claim in self.root.glob(f"active/*/{_CLAIM}"):
            with suppress(FileNotFoundError):
                times.append(claim.stat().st_mtime)
        return min(times)

    def orphans(self) -> list[str]:
        folders = filter(Path.is_dir, self.folder("active").iterdir())  # a file manager may leave files of its own
        return [path.name for path in folders if not self.is_locked(path.name) and path.exists()]

    def take_crashed_plants(self) -> list[Path]:
        """The watched plants of the orphans, each given only once."""
        plants = []
        for flow_run in self.orphans():
            with suppress(FileNotFoundError):
                claim = self.root / "active" / flow_run / _CLAIM
                watched = claim.read_text(encoding="utf-8")
                claim.unlink()
                plants += [Path(watched)] if watched else []
        return plants

    def forget(self, flow_run: str) -> None:
        shutil.rmtree(self.root / "active" / flow_run, ignore_errors=True)
        (self.root / "locks" / f"{flow_run}.lock").unlink(missing_ok=True)
