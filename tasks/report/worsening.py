"""Whether a machine's stops have come more often, or lasted longer, than chance explains."""

import numpy as np
from scipy.special import bdtrc
from scipy.stats import kendalltau, mannwhitneyu

from models.plant.failures.estimate import MachineReliability
from models.plant.failures.window import Hours
from models.words import amount, counted
from tasks.report.briefing import late_by

FEWEST_STOPS = 8  # with fewer, no change could stand out from chance
_RECENT_DAYS = 28
_CLEARLY_LONGER = 2  # times; in a long log even a trifle is more than chance


def more_often(estimate: MachineReliability, starts: Hours, watched: float, level: float) -> str | None:
    """Counted from its first stop, before which it may not have been there."""
    recent_hours = 24 * _RECENT_DAYS
    if len(starts) and (span := watched - starts[0]) > 2 * recent_hours:
        count, recent = len(starts) - 1, int((starts > watched - recent_hours).sum())
        if recent and bdtrc(recent - 1, count, recent_hours / span) < level:
            usual = amount(round((count - recent) * recent_hours / (span - recent_hours), 1))
            return f"{counted(recent, 'stop')} in the log's last {_RECENT_DAYS} days, where {usual} used to be usual."
    return "Its stops have come ever more often over the whole log." if estimate.trend > 0 else None


def longer(starts: Hours, lengths: Hours, watched: float, level: float) -> str | None:
    """Suddenly or bit by bit. Both tests are of ranks, so that one stop over a holiday proves nothing."""
    starts, lengths = starts[lengths > 0], lengths[lengths > 0]
    if len(lengths) < FEWEST_STOPS:
        return None
    is_recent, third = starts > watched - 24 * _RECENT_DAYS, len(lengths) // 3
    before, now = lengths[~is_recent], lengths[is_recent]
    if (growth := _growth(before, now)) and mannwhitneyu(now, before, alternative="greater").pvalue < level / 2:
        return f"In the log's last {_RECENT_DAYS} days, a usual stop has {growth}."
    growth = _growth(lengths[:third], lengths[-third:])
    if growth and kendalltau(starts, lengths, alternative="greater").pvalue < level / 2:
        return f"Over the whole log, a usual stop has {growth}."
    return None


def _growth(before: Hours, now: Hours) -> str | None:
    if not (len(before) and len(now)):
        return None
    was, has_become = float(np.median(before)), float(np.median(now))
    told = f"grown from {late_by(was, True)} to {late_by(has_become, True)}"
    return told if has_become >= _CLEARLY_LONGER * was else None
