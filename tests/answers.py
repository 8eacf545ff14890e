"""The day's questions, put to a plant that is read through the real ingest."""

from models.contract.options import Options
from models.plant.rows import Row
from tasks.questions import Question, questions_for
from tests.plants import plant_of, solved

MONDAY = {"start": "2027-01-04 06:00"}
DAYS = "days,start,end\nMon-Fri,06:00,14:00\n"


class Asked:
    """A plant, whose plan stands."""

    def __init__(self, tables, iterations=20, time_limit=60, **settings):
        self.plant = plant_of({"shop": MONDAY | settings}, **tables)
        self.standing = solved("shop", self.plant.problems["shop"], "heuristic", iterations=iterations)
        self.questions = questions_for(self.plant, self.standing, Options(time_limit=time_limit))

    def __call__(self, kind, *rows, **quote):
        question = Question(kind, list(map(Row.parse, rows)), **quote)
        return question.put_to(self.questions.again(), self.plant).result


def changes_of(result):
    return dict(result.tables["order_changes"][["order", "change"]].to_numpy().tolist())


def causes_of(result):
    return dict(result.tables["order_changes"][["order", "cause"]].to_numpy().tolist())


def clock(times):
    return [f"{time:%a %H:%M}" for time in times]
