import pandas as pd

from tests.answers import DAYS, MONDAY, clock
from tests.commands import plantplan
from tests.nights import night
from tests.plants import write_plant


def test_a_question_starts_from_the_workspaces_plan_and_writes_only_its_answer(tmp_path):
    tables = {"routings": "part,step,machine,minutes\nA,1,Mill,120\nHub,1,Mill,6\n", "shifts": DAYS}
    plant = write_plant(tmp_path / "p", {"shop": MONDAY}, orders="order,due\nA,2027-01-04 08:00\n", **tables)
    night(plant, tmp_path / "w")
    files = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    where = [plant, "--workspace", tmp_path / "w", "--out", tmp_path / "out"]

    refused = plantplan("try", *where, "--row", "orders: order=R, part=Hub, quantity=many")
    assert (refused.returncode, "column quantity, value 'many'" in refused.stderr) == (2, True)
    assert not (tmp_path / "out").exists()

    done = plantplan("promise", *where, "--part", "Hub", "--quantity", 10)
    assert done.stdout.startswith("Harmless: complete on Mon 4 Jan, 09:00.") and "No plan stood" not in done.stdout
    assert clock(pd.read_parquet(tmp_path / "out" / "promises.parquet")["end_time"]) == ["Mon 09:00", "Mon 07:00"]
    assert files == {
        path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file() and "out" not in path.parts
    }
