"""An export that failed must not pass for a quiet day."""

import pytest

from models.errors import BadInput
from tasks.ingest.plant import read_plant
from tests.plants import SMALL_TABLES, plant_of, write_plant

SHOP = {"orders": "order,part,quantity\nA,Pin,15\nB,Pin,40\n", "routings": "part,step,machine,minutes\nPin,1,Saw,6\n"}


@pytest.mark.parametrize(
    ("name", "data"),
    [("progress.csv", b""), ("shifts.csv", b"\xef\xbb\xbf\r\n"), ("orders.csv", b""), ("closures.parquet", b"")],
)
def test_an_empty_file_is_bad_input_unless_it_is_ignored(tmp_path, name, data):
    table = name.partition(".")[0]
    (write_plant(tmp_path, **SHOP, components=SMALL_TABLES["components"]) / name).write_bytes(data)
    with pytest.raises(BadInput, match=f"{name}: empty.*tables.{table}.ignore"):
        read_plant(tmp_path)
    assert table not in read_plant(tmp_path, [f"tables.{table}.ignore=true"]).data.tables


def test_an_empty_file_that_no_study_could_use_stays_ignored():
    plant = plant_of(progress="", components=SMALL_TABLES["components"])
    assert "ignored as the table progress" in plant.warnings[0]


@pytest.mark.parametrize("query", [None, "select * from orders"])
def test_a_last_row_that_is_cut_short_is_a_warning(query):
    cut = "order,part,quantity,due\nA,Pin,15,2027-01-08\nB,Pin,4"
    [warning] = plant_of({"tables": {"orders": {"query": query}}}, **SHOP | {"orders": cut}).warnings
    assert "orders.csv: row 3 has 3 of 4 cells" in warning


@pytest.mark.parametrize("rows", ["A,Pin\nB,Pin", "A,Pin,15\nB,Pin,4", "A,Pin,15\nB,Pin\n", "A,Pin,1\nB,Pin,2\n\n"])
def test_rows_that_leave_out_their_blanks_are_no_warning(rows):
    assert plant_of(**SHOP | {"orders": f"order,part,tardiness_cost\n{rows}"}).warnings == ()
