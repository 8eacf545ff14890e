"""Records a release, with that release's code: `python -m tests.release.record NAME SCRATCH`.

First put what the release's plant has beyond `plant/` into `NAME/plant/`.
The workspace holds absolute paths, so choose a scratch folder whose name may be published, such as /srv/plantplan.
"""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

from tests.commands import json_of, plantplan
from tests.release.surface import keys, offered, written

HERE = Path(__file__).parent
PLANT = HERE / "plant"
OPTIONS = ["--iterations", 50, "--seed", 1]
SWEEP = ["sweep", "redundancy", "--vary", "max_cost=4,8"]
TUNE = ["tune", "sequencing", "--vary", "search.reach=2,6", "--repeats", 2, *OPTIONS]
ADOPT = ["adopt", "shop", "--point", 1, "--variant", "robust", "--by", "A planner"]
STORES = ("mlflow/mlflow.db", "prefect/prefect.db")


def plant_of(release, folder):
    """The plant of all releases, with the files that this one's own `plant` adds or replaces."""
    shutil.copytree(PLANT, folder)
    if (release / "plant").exists():
        shutil.copytree(release / "plant", folder, dirs_exist_ok=True)
    return folder


def record(release, scratch):
    """Two nights, so that there is a trend, with an adoption between them."""
    plant, workspace = plant_of(release, scratch / "plant"), scratch / "workspace"
    json_of("run", plant, *OPTIONS, "--workspace", workspace, cwd=scratch)
    assert plantplan(*ADOPT, "--workspace", workspace, cwd=scratch).returncode == 0
    printed = json_of("run", plant, *OPTIONS, "--workspace", workspace, cwd=scratch)
    for experiment in (SWEEP, TUNE):
        json_of(*experiment, plant, "--workspace", workspace, cwd=scratch)
    plantplan("check", plant, "--out", scratch / "checked")
    lists = {"offered": offered(), "printed": sorted(keys(printed)), "checked": written(scratch / "checked")}
    (release / "facts.json").write_text(json.dumps(lists, indent=0) + "\n")
    packed = shutil.copytree(workspace, scratch / "packed", ignore=shutil.ignore_patterns("*.db*", "logs", "ui"))
    for store in STORES:
        with closing(sqlite3.connect(workspace / store)) as database:
            (packed / store).with_suffix(".sql").write_text("\n".join(database.iterdump()))
    shutil.make_archive(release / "workspace", "xztar", packed)


def restore(release, workspace):
    """The release's workspace as it left it, but in another place."""
    shutil.unpack_archive(release / "workspace.tar.xz", workspace, filter="data")
    for store in STORES:
        dump = (workspace / store).with_suffix(".sql")
        with closing(sqlite3.connect(workspace / store)) as database:
            database.executescript(dump.read_text())
        dump.unlink()
    return workspace


if __name__ == "__main__":
    record(HERE / sys.argv[1], Path(sys.argv[2]))
