"""The best value that a search has reached, against time."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from models.contract.front import Objective, evenly
from models.contract.stop import clock

_MOST_SHARE = 0.02  # of the time, for scoring offered plans: more draws a finer line, and leaves less to search
_MOST_ROWS = 200


class Trail:
    """Follows one objective. With none, it keeps nothing, as for a search on another problem than the user's."""

    def __init__(
        self, objective: Objective | None = None, figures_of: Callable[[Any], Mapping[str, float]] = lambda plan: {}
    ) -> None:
        """`figures_of` gives a plan's figures, and none if it breaks a rule."""
        self._objective, self._figures_of, self._began = objective, figures_of, clock()
        self._rows: list[tuple[float, float]] = []
        self._scoring = 0.0  # seconds so far
        self.is_cut_short = False  # whether the clock has ended a walk that had a set number of moves

    def note(self, figures: Mapping[str, float]) -> None:
        """Keeps a plan's value, if it is the best so far."""
        if self._objective and (value := figures.get(self._objective.name)) is not None:
            is_best = not self._rows or (value - self._rows[-1][1]) * self._objective.sign < 0
            self._rows += [(clock() - self._began, value)] * is_best

    def offer(self, make_plans: Callable[[], Iterable[Any]]) -> None:
        """For a search that does not know its plans' figures. The plans are made and scored only now and then."""
        if self._objective and self._scoring <= _MOST_SHARE * ((now := clock()) - self._began):
            for plan in make_plans():
                self.note(self._figures_of(plan))
            self._scoring += clock() - now

    def tables(self, found: Iterable[Mapping[str, float]]) -> dict[str, pd.DataFrame]:
        """The table `search`, which ends now with the best of the figures found. None if no search left a mark."""
        if not (self._objective and self._rows):
            return {}
        name, sign = self._objective.name, self._objective.sign
        best = sign * min(sign * figures[name] for figures in found)
        rows = [row for row in self._rows if sign * row[1] >= sign * best]  # a search's own sums may be a hair off
        rows = [*(rows[at] for at in evenly(len(rows), _MOST_ROWS)), (clock() - self._began, best)]
        return {"search": pd.DataFrame(rows, columns=["seconds", name], dtype=float)}
