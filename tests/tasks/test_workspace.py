from tasks.store.workspace import Workspace
from tasks.track.mlflow_runs import track
from tests.nights import night
from tests.plants import write_plant


def test_a_stray_or_damaged_file_costs_no_night(tmp_path, with_stores):
    workspace = Workspace.open(with_stores(tmp_path / "w"))
    for name in ("active", "runs", "untracked"):
        (workspace.folder(name) / ".DS_Store").touch()
    (workspace.root / "references.json").write_text('{"p": ')
    assert (workspace.orphans(), workspace.take_crashed_plants()) == ([], [])
    plant = write_plant(tmp_path / "p", components="subsystem,component,cost,weight,reliability\nA,x,1,1,0.9\n")
    track(workspace, night(plant, workspace.root, solver="auto"))
    assert list(workspace.folder("untracked").iterdir()) == []
    assert "redundancy" in (workspace.root / "references.json").read_text()
