"""The tables of people, tools and materials."""

import pandas as pd
import pytest

from models.errors import BadInput
from tasks.ingest.plant import read_plant
from tests.plants import plant_of, write_plant

SETTINGS = {"shop": {"start": "2027-01-04 06:00"}}
SHOP = {"orders": "order,part\nA,Pin\n", "routings": "part,step,machine,minutes\nPin,1,Saw,3\n"}
PEOPLE = "person,skill,crew\nAda,Sawing,Early\nAda,Milling,\nBo,Sawing,Early\nCy,Milling,\n"
MONDAY = pd.Timestamp("2027-01-04")


def shop(**tables):
    return plant_of(SETTINGS, **SHOP | tables)


def skills(plant):
    return [f"{row.person}:{row.skill}" for row in plant.data.tables["people"].fillna("").itertuples()]


@pytest.mark.parametrize(
    "matrix",
    [
        "person,crew,Sawing,Milling\nAda,Early,x,X\nBo,Early,✓,\nCy,Late,,\n",
        "Person;Sawing;Milling\nAda;3,0;1\nBo;2,00;0\nCy;0;-\n",
        "person,Badge,Sawing,Milling\nAda,4,yes,yes\nBo,215,yes,no\nCy,216,no,no\n",
    ],
    ids=["marks", "levels", "yes and no"],
)
def test_a_skills_matrix(matrix):
    plant = shop(people=matrix)
    assert (skills(plant), plant.warnings) == (["Ada:Sawing", "Ada:Milling", "Bo:Sawing", "Cy:"], ())


def test_a_matrix_in_a_workbook_is_filtered_and_loses_its_head_count(tmp_path):
    rows = [["Ada", "yes", True, None], ["Bo", "no", True, 2], ["Cy", "yes", False, 2.0], ["Total", "yes", 2, 2]]
    pd.DataFrame(rows, columns=["Name", "Active", "Sawing", "Milling"]).to_excel(tmp_path / "people.xlsx", index=False)
    source = {"columns": {"person": "Name"}, "where": {"Active": "yes"}}
    plant = read_plant(write_plant(tmp_path, SETTINGS | {"tables": {"people": source}}, **SHOP))
    assert skills(plant) == ["Ada:Sawing", "Cy:Milling"] and "left out as a total" in plant.warnings[0]


@pytest.mark.parametrize(
    ("cells", "found", "warning"),
    [
        (("x", "x", "soon"), ["Ada:Sawing", "Bo:Sawing", "Cy:"], "under 'Sawing', 'soon' is taken for no mark"),
        (("x", "expert", "expert"), ["Ada:Sawing", "Bo:", "Cy:"], "under 'Sawing', 'expert' is taken for no mark"),
        (("", "expert", "basic"), ["Ada:", "Bo:", "Cy:"], "nobody has a skill, since no cell under 'Sawing' is a mark"),
    ],
)
def test_what_is_no_mark_is_not_passed_over_in_silence(cells, found, warning):
    plant = shop(people={"person": ["Ada", "Bo", "Cy"], "Sawing": cells})
    assert skills(plant) == found and warning in plant.warnings[0]


def test_a_person_follows_their_own_shifts_else_their_crews_else_the_blank_ones():
    shifts = "machine,person,days,start,end\n,,all,08:00,16:00\n,Early,all,06:00,12:00\nSaw,Bo,all,06:00,08:00\n"
    closures = "machine,person,start,end\n,Ada,@06:00,@07:00\nSaw,,@08:00,@11:00\n,,@15:00,@16:00\n"
    plant = shop(people=PEOPLE, shifts=shifts, closures=closures.replace("@", "2027-01-04 "))

    def hours(clock, name):
        return clock.between(name, MONDAY, 0, 1440).open_total / 60

    clock = plant.data.clock
    assert [hours(clock.people, name) for name in ("Ada", "Bo", "Cy")] == [5, 2, 7]
    assert (hours(clock, "Saw"), hours(clock, "Ada"), plant.warnings) == (4, 7, ())


def test_rows_of_an_unknown_person_or_crew_are_a_warning():
    shifts = "person,days,start,end\nEarly,all,06:00,14:00\nCy,all,06:00,14:00\nErly,all,06:00,14:00\n"
    first, second = shop(people=PEOPLE, shifts=shifts, closures="person,start\nSaw,2027-01-05\n").warnings
    assert first.startswith("shifts: the rows of Erly apply to no person or crew") and "Early" in first
    assert second.startswith("closures: the rows of Saw apply to no person or crew")


def test_a_person_in_two_crews_is_a_warning():
    plant = shop(people=PEOPLE + "Bo,Milling,Late\n")
    assert plant.warnings == ("people: Bo is in several crews, and follows the last, Late",)
    assert plant.data.clock.people.centres == {"Ada": "Early", "Bo": "Late"}


def test_without_people_their_columns_are_notes_as_they_were():
    routings = "part,step,machine,minutes,operator,attention,size,lead_days\nPin,1,Saw,3,ask first,sharp!,M8,?\n"
    plant = shop(
        routings=routings, people="Department,Extension\nStores,214\n", closures="person,start\nAda,2027-01-04\n"
    )
    assert plant.data.tables["routings"][["operator", "attention", "lead_days"]].isna().all(axis=None)
    assert plant.data.clock.between("Saw", MONDAY, 0, 1440).open_total == 0
    for words in (
        "columns 'operator', 'attention' are not used, since there is no table people",
        "column 'size' is not used, since machines has no column batch_capacity",
        "column 'person' is not used, since there is no table people; its rows hold for machines",
    ):
        assert any(words in warning for warning in plant.warnings), plant.warnings


def test_rows_that_differ_in_their_operator_are_alternatives_only_with_people(tmp_path):
    routings = "part,step,machine,minutes,operator\nPin,1,Saw,3,Ada\nPin,1,Saw,4,Bo\n"
    with pytest.raises(BadInput, match="row 3.*repeats the part and step and machine of row 2"):
        shop(routings=routings)
    assert shop(routings=routings, people=PEOPLE).data.tables["routings"].operator.tolist() == ["Ada", "Bo"]
    tables = {"components": "subsystem,component,cost,weight,reliability\nA,x,1,2,0.8\n", "people": PEOPLE}
    write_plant(
        tmp_path, SETTINGS, closures="machine,start\nSaw,2027-01-05\n", **SHOP | tables | {"routings": routings}
    )
    assert read_plant(tmp_path, studies=["redundancy"]).warnings == (), "the shop knows the saw"


SUPPLIES = {
    "people": PEOPLE,
    "tools": "tool,count\nJig,\nVice,0\n",
    "tool_needs": "part,step,tool\nPin,1,Jig\n",
    "bom": "part,component,quantity\nPin,Bar,0.25\nPin,Cap,\n",
    "stock": "part,quantity,lead_days\nBar,7.5,3\nCap,,\n",
    "purchases": "part,quantity,arrives_at\nBar,5,2027-01-06\nCap,9,2027-01-06 10:00\n",
}


def test_tools_and_materials():
    plant = shop(**SUPPLIES)
    tables = plant.data.tables
    assert "bom.csv: column 'quantity' is blank in row 3, which is read as 1" in plant.warnings
    assert [tables[name]["count"].tolist() for name in ("tools", "tool_needs")] == [[1, 0], [1]]
    assert (tables["bom"].quantity.tolist(), tables["stock"].quantity.sum()) == ([0.25, 1], 7.5)
    assert tables["purchases"].arrives_at.dt.strftime("%d %H").tolist() == ["07 00", "06 10"]


@pytest.mark.parametrize(
    ("table", "text", "column", "cause"),
    [
        ("routings", "part,step,machine,minutes,attention\nPin,1,Saw,3,50%\nPin,2,Saw,3,0", "attention", "above 0"),
        ("order_steps", "order,step,machine,minutes,attention\nA,1,Saw,3,\nA,2,Saw,3,-1", "attention", "above 0"),
        ("machines", "machine,attention\nSaw,2\nMill,-0.5", "attention", "above 0"),
        ("tools", "tool,count\nJig,1\nVice,-1", "count", "at least 0"),
        ("tool_needs", "part,step,tool,count\nPin,1,Jig,1\nPin,1,Vice,-2", "count", "at least 0"),
        ("bom", "part,component,quantity\nPin,Bar,1\nPin,Cap,0", "quantity", "above 0"),
        ("bom", "part,component,quantity\nPin,Bar,1\nPin,Cap,-3", "quantity", "above 0"),
    ],
)
def test_a_figure_out_of_range_is_named_by_its_row(table, text, column, cause):
    with pytest.raises(BadInput, match=f"^{table}.csv, row 3, column {column}, value .*: must be {cause}[^\n]*$"):
        shop(**SUPPLIES | {table: text})
