"""Two uses of the kernel: one stored run on which designs are compared, and a streamed run of any length."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from models.contract.stop import Deadline, clock
from models.studies.buffers.kernels import Floats, Line, States, advance
from models.studies.buffers.problem import Design, Problem
from models.studies.buffers.times import Key, Purpose, Stream, sources

NO_LIMIT = Deadline(math.inf)
_STEPS_A_TASK = 50_000_000  # parts × machines × designs between looks at the clock: some 0.1 s
_STEPS_A_DRAW = 40
_FEWEST_A_STRIDE, _MOST_A_STRIDE = 100, 8_192  # parts


class OutOfTime(Exception):
    pass


def line_of(problem: Problem) -> Line:
    """The streams of arrivals come first."""
    fed = [at for at, station in enumerate(problem.stations) if station.arrival]
    feeds = np.array(fed + [station.feeds for station in problem.stations]) + len(fed)
    outside = len(feeds)
    feeders = np.full((outside, np.bincount(feeds).max() + 1), outside)
    for station, row in enumerate(feeders):
        own = np.flatnonzero(feeds == station)
        row[: len(own)] = own
    machines = [1] * len(fed) + [station.machines for station in problem.stations]
    blocked_by = [outside] * len(fed) + feeds[len(fed) :].tolist()
    return Line(*(np.array(column, np.uint64) for column in (machines, feeders, blocked_by)))


def _empty_lines(line: Line, designs: Sequence[Design]) -> States:
    count, stations, machines = len(designs), len(line.machines), line.machines.astype(int)
    buffers = np.array([(0,) * (stations - len(design) - 1) + (*design, 0) for design in designs], np.uint64)
    columns = (machines.cumsum() - machines)[:, None] + np.arange(machines.max())
    return States(
        np.ascontiguousarray(buffers.T),
        starts=np.zeros((stations + 1, 2 ** int(buffers.max()).bit_length(), count)),
        finish=np.zeros((stations + 1, machines.max(), count)),
        cursors=columns.astype(np.uint64)[..., None].repeat(count, axis=-1),
        tally=np.zeros((stations, 2, count)),
    )


def _latest_departures(states: States) -> Floats:
    return states.finish[-2, 0].copy()


def stride(problem: Problem, designs: int, runs: int) -> int:
    """The parts that so many runs can take between two looks at the clock."""
    steps = problem.machines * (designs + _STEPS_A_DRAW) + 2 * _STEPS_A_DRAW * problem.failures_a_part
    return int(np.clip(_STEPS_A_TASK / (runs * steps), _FEWEST_A_STRIDE, _MOST_A_STRIDE))


def _stored_times(problem: Problem, key: Key, parts: int, deadline: Deadline) -> Floats:
    """Of fewer parts, if drawing them all would take too long."""
    streams = [Stream(source) for source in sources(problem.stations, key)]
    times, drawn, step = np.empty((parts, len(streams))), 0, stride(problem, 0, 1)
    while drawn < parts and not (drawn and deadline.passed):
        count = min(step, parts - drawn)
        for column, stream in enumerate(streams):
            times[drawn : drawn + count, column] = stream.peek(count)
            stream.spend(count)
        drawn += count
    return times[:drawn]


class Sample:
    """Throughput of any design on one run, whose times are drawn once. Its figures guide, and are never reported."""

    def __init__(
        self, problem: Problem, seed: int, pool: Executor, threads: int, deadline: Deadline = NO_LIMIT
    ) -> None:
        settings = problem.settings
        self.pool, self.threads, self.line = pool, threads, line_of(problem)
        asked = settings.parts * settings.replications if settings.parts else math.inf
        parts = int(max(1_000, min(asked, settings.search.sample // problem.machines)))
        warmup = min(problem.warmup_parts, parts // 4)
        self.times = _stored_times(problem, (seed, Purpose.SEARCH, 0), warmup + parts, deadline)
        self.is_cut_short = len(self.times) < warmup + parts
        self.warmup_parts = min(warmup, len(self.times) // 5) if self.is_cut_short else warmup
        self.parts = len(self.times) - self.warmup_parts
        self.known: dict[Design, float] = {}

    def is_hopeless(self, designs: Sequence[Design], deadline: Deadline) -> bool:
        """Whether, at the pace of the first twentieth, they would take far longer than is left."""
        started = clock()
        self.throughputs(designs[: len(designs) // 20], deadline)
        return len(designs) > 1_000 and 19 * (clock() - started) > 1.5 * deadline.seconds_left

    def throughputs(self, designs: Sequence[Design], deadline: Deadline) -> Floats:
        """Raises OutOfTime, but keeps what it has simulated."""
        new = [design for design in dict.fromkeys(designs) if design not in self.known]
        size = max(8, min(_STEPS_A_TASK // self.times.size, 64, math.ceil(len(new) / self.threads / 16) * 16))
        batches = [new[at : at + size] for at in range(0, len(new), size)]
        for found in self.pool.map(lambda batch: {} if deadline.passed else self._simulate(batch), batches):
            self.known |= found
        if any(design not in self.known for design in new):
            raise OutOfTime
        return np.array([self.known[design] for design in designs])

    def _simulate(self, designs: list[Design]) -> dict[Design, float]:
        states = _empty_lines(self.line, designs)
        advance(self.line, states, self.times, 0, self.warmup_parts, False)
        warm = _latest_departures(states)
        advance(self.line, states, self.times, self.warmup_parts, self.parts, False)
        rates = 60 * self.parts / (_latest_departures(states) - warm)
        return {design: float(f"{rate:.10g}") for design, rate in zip(designs, rates, strict=True)}


class Replication:
    """Designs that go through one run side by side. Only a window of its times is ever in memory."""

    def __init__(self, problem: Problem, designs: Sequence[Design], key: Key) -> None:
        self.line, self.parts = line_of(problem), 0
        self.streams = [Stream(source) for source in sources(problem.stations, key)]
        self.states = _empty_lines(self.line, designs)
        self.is_machine = np.arange(self.line.machines.max()) < self.line.machines[:, None]

    @property
    def minutes(self) -> Floats:
        """By design, when the latest part left the line."""
        return _latest_departures(self.states)

    @property
    def machine_minutes(self) -> Floats:
        """By station and design, up to the end of each machine's latest part."""
        return self.states.finish[:-1].sum(axis=1)

    @property
    def spent_minutes(self) -> Floats:
        """By stream, of work and of repair."""
        return np.array([stream.spent_minutes for stream in self.streams])

    def advance(self, parts: int) -> None:
        """Parallel machines take slightly different numbers of parts in each design, and the window spans them all."""
        width = int(self.states.cursors[self.is_machine].max()) // len(self.streams) + parts
        times = np.column_stack([stream.peek(width) for stream in self.streams])
        advance(self.line, self.states, times, self.parts, parts, True)
        self.parts += parts
        self._slide()

    def _slide(self) -> None:
        """Past the times that every design has used."""
        width = len(self.streams)
        used, columns = np.divmod(self.states.cursors[self.is_machine].astype(int), width)
        spent = np.take_along_axis(used, columns.argsort(axis=0), axis=0).min(axis=1)
        used -= spent[columns]
        self.states.cursors[self.is_machine] = used * width + columns
        for stream, count in zip(self.streams, spent.tolist(), strict=True):
            stream.spend(count)
