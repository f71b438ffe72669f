"""The two simulations of the SAEDES paper, each on a whole chunk of histories at once."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq
from numpy.random import Generator

from spade import limits
from spade.availability.plant import Cycle, Plant
from spade.errors import SpadeError
from spade.figures import to_float
from spade.solve.masses import masses
from spade.solve.simulate import Sampler
from spade.solve.tree import General, Time, postorder

Array = np.ndarray  # of times, states or places

_PILOT = 2048
_BLOCK = 1 << 16  # spells drawn at once
FEWER_EVENTS = "ask for earlier times, or try a method that draws no samples"


class Spells:
    """Draws lives or repairs in ticks. A fixed time is a whole number of them, so that 0.1 + 0.2 is 0.3."""

    def __init__(self, time: Time, ticks: int) -> None:
        self._sampler, self._ticks = Sampler(time), ticks
        self._snaps = ticks > 1 and any(_atoms_of(time))

    def draw(self, generator: Generator, size: int) -> Array:
        lengths = self._sampler.draw(generator, size)
        if self._ticks > 1:
            lengths = lengths * self._ticks
        if self._snaps:
            whole = np.rint(lengths)
            return np.where((lengths >= whole * (1 - 1e-14)) & (lengths <= whole * (1 + 1e-14)), whole, lengths)
        return lengths

    def ends(self, generator: Generator, starts: Array) -> Array:
        """A spell that takes any time ends after its start, even if rounding would lose it."""
        lengths = self.draw(generator, len(starts))
        return np.where(lengths > 0, np.maximum(starts + lengths, starts * (1 + 2.0**-52)), starts)


def _atoms_of(time: Time) -> Iterator[fmpq]:
    return (t for node in postorder(time) if isinstance(node, General) for t, _ in node.law.atoms())


class Kind(NamedTuple):
    life: Spells
    repair: Spells
    cycles: float  # about how many one history holds


class Simulation:
    """What both algorithms need of a plant. Times are in ticks."""

    def __init__(self, plant: Plant, times: Sequence[fmpq], mission: fmpq) -> None:
        """`times` rise."""
        cycles = _cycles_of(plant)
        last = max([mission, *times[-1:]])
        self.ticks = _ticks_for(cycles, last)
        self.times = np.array([to_float(t * self.ticks) for t in times])
        self.mission, self.end = to_float(mission * self.ticks), to_float(last * self.ticks)
        self.function, self.kind_of = plant.function, np.array(plant.kind_of)
        self.kinds = [self._kind_of(cycle) for cycle in cycles]
        self.events = sum(plant.spread([2 * kind.cycles for kind in self.kinds]))  # in one history, about
        limits.HISTORY_EVENTS.check(self.events - 2 * len(self.kind_of), cure=FEWER_EVENTS)
        # The estimate may miss what is rare, so the loops keep count too.
        self.most_events = 4 * limits.HISTORY_EVENTS.value + 4 * len(self.kind_of)

    def _kind_of(self, cycle: Cycle) -> Kind:
        life, repair = (Spells(time, self.ticks) for time in cycle)
        generator = np.random.default_rng(0)
        lengths = life.draw(generator, _PILOT) + repair.draw(generator, _PILOT)
        # By Wald's identity, a history holds between one and two times this many cycles.
        span = self.end or 1e-300
        share = float(np.minimum(lengths, span).mean()) / span
        first, second = masses(cycle.life), masses(cycle.repair)
        share = max(share, to_float(1 - first.finite * second.finite))
        if not share:
            share = to_float(1 - first.zero * second.zero) if not self.end else 0.0
        return Kind(life, repair, 1 / share if share else math.inf)

    def outages(self, kind: Kind, generator: Generator, size: int) -> Iterator[tuple[Array, Array, Array]]:
        """Batches of one component's outages that start by the end: in which history, from when and to when."""
        histories, clock, drawn = np.arange(size), np.zeros(size), 0
        while len(histories):
            depth = max(1, min(int(kind.cycles / 2), _BLOCK // len(histories)))
            drawn += 2 * depth
            if drawn > self.most_events:
                raise limits.HISTORY_EVENTS.refusal(None, cure=FEWER_EVENTS)
            if depth == 1:
                fails = clock + kind.life.draw(generator, len(clock))
                going = np.flatnonzero(fails <= self.end)
                histories, fails = histories[going], fails[going]
                if not len(going):
                    return
                clock = kind.repair.ends(generator, fails)
                yield histories, fails, clock
            else:
                spells = [each.draw(generator, depth * len(clock)).reshape(-1, depth) for each in kind[:2]]
                events = np.stack(spells, axis=2).reshape(len(clock), -1)
                events[:, 0] += clock
                np.cumsum(events, axis=1, out=events)
                rows, columns = np.nonzero(events[:, ::2] <= self.end)
                yield histories[rows], events[rows, 2 * columns], events[rows, 2 * columns + 1]
                clock = events[:, -1]
            going = np.flatnonzero(clock <= self.end)
            histories, clock = histories[going], clock[going]


def _cycles_of(plant: Plant) -> list[Cycle]:
    for kind in plant.kinds:
        if not isinstance(kind, Cycle):
            cure = "use the method auto" + ("" if plant.is_chain else ", or give the component a REPAIR of its own")
            raise SpadeError(f"{plant.name_of(kind)} is a MARKOV chain, which has no lives and repairs to draw; {cure}")
    return [kind for kind in plant.kinds if isinstance(kind, Cycle)]


def _ticks_for(cycles: Sequence[Cycle], end: fmpq) -> int:
    """In one unit of time; 1 where whole numbers of them would not fit a double."""
    ticks = 1
    for denominator in {int(t.q) for cycle in cycles for time in cycle for t in _atoms_of(time)}:
        ticks = math.lcm(ticks, denominator)
        if ticks * (end + 1) > 2**50:
            return 1
    return ticks


class Sums(NamedTuple):
    """Over some histories. The last three are those of A2, for the rows of MEASURES."""

    down: Array  # at each time
    products: Array | None = None  # of each pair of measures; the first measure is 1, so its row has the sums
    nonzero: Array | None = None
    saedes: Array | None = None  # the sums of the paper's three figures, and of their squares


MEASURES = ("one", "downtime", "uptime", "failures", "repairs")  # times as shares of the mission


class ByComponents(Simulation):
    """A1: each component's history, and then the structure function at each time."""

    def __call__(self, generator: Generator, size: int) -> Sums:
        states, count = [], len(self.times)
        for kind in self.kind_of:
            changes = np.zeros((count + 1) * size, np.uint8)
            for histories, *ends in self.outages(self.kinds[kind], generator, size):
                for instants in ends:
                    np.add.at(changes, self.times.searchsorted(instants) * size + histories, np.uint8(1))
            bits = np.packbits(changes.reshape(-1, size)[:count] & 1, axis=1)
            states.append(np.bitwise_xor.accumulate(bits, axis=0).ravel())
        failed = np.unpackbits(self.function.failed(states).reshape(count, -1), axis=1, count=size)
        return Sums(failed.sum(axis=1, dtype=np.int64))


class ByEvents(Simulation):
    """A2: the system's history, from event to event. The system is looked at only when an instant's events are over."""

    def __call__(self, generator: Generator, size: int) -> Sums:
        order = np.argsort(self.kind_of, kind="stable")  # of the rows, so that each kind's are together
        row_of, first_rows = np.argsort(order), self.kind_of[order].searchsorted(np.arange(len(self.kinds) + 1))
        due = np.array([self.kinds[kind].life.draw(generator, size) for kind in self.kind_of[order]])
        down = np.zeros(due.shape, bool)
        log = _Log(self, size)
        histories: Array = np.arange(size)
        clock: Array = np.zeros(size)
        was_down, in_run = np.zeros(size, bool), np.ones(size, bool)
        for _ in range(self.most_events):
            following = due.min(axis=0)
            lasts = following > clock
            changed = np.flatnonzero(lasts & (self.function.failed([down[row] for row in row_of]) != was_down))
            was_down[changed] ^= True
            log.note(histories[changed], clock[changed], was_down[changed], in_run[changed])
            # The paper's run takes in the first event past its end.
            in_run &= ~(lasts & (clock > self.mission))
            going = (following <= self.end) | (in_run & (following < np.inf))
            clock = following
            if not going.any():
                return log.sums()
            if going.mean() < 0.75:
                kept = np.flatnonzero(going)
                due, down = due.take(kept, axis=1), down.take(kept, axis=1)
                histories, clock, was_down, in_run, going = (
                    each[kept] for each in (histories, clock, was_down, in_run, going)
                )
            events = np.flatnonzero((due == clock) & going)
            self._renew(generator, due.ravel(), down.ravel(), events, events.searchsorted(first_rows * len(clock)))
        raise limits.HISTORY_EVENTS.refusal(None, cure=FEWER_EVENTS)

    def _renew(self, generator: Generator, due: Array, down: Array, events: Array, bounds: Array) -> None:
        """Fails or returns the components whose events have come, and draws their next."""
        for kind in np.flatnonzero(np.diff(bounds)):
            own = events[bounds[kind] : bounds[kind + 1]]
            returns = down[own]
            down[own] = ~returns
            for spells, places in ((self.kinds[kind].life, own[returns]), (self.kinds[kind].repair, own[~returns])):
                if len(places):
                    due[places] = spells.ends(generator, due[places])


class _Log:
    """The system's failures and returns in each history. Row 0 is for up or returning, 1 for down or failing."""

    def __init__(self, simulation: Simulation, size: int) -> None:
        self._times, self._mission, self._ticks = simulation.times, simulation.mission, simulation.ticks
        self._net = np.zeros(len(self._times) + 1, np.int64)
        self._since, self._is_down = np.zeros(size), np.zeros(size, np.intp)
        self._spent, self._counts, self._paper_spent, self._paper_counts = np.zeros((4, 2, size))

    def note(self, histories: Array, instants: Array, is_down: Array, in_run: Array) -> None:
        states, since = is_down.astype(np.intp), self._since[histories]
        np.add.at(self._net, self._times.searchsorted(instants), 2 * states - 1)
        self._since[histories], self._is_down[histories] = instants, states
        size = len(self._since)
        ended, begun = (1 - states) * size + histories, states * size + histories
        self._spent.ravel()[ended] += np.minimum(instants, self._mission) - np.minimum(since, self._mission)
        self._counts.ravel()[begun] += (instants > 0) & (instants <= self._mission)
        self._paper_spent.ravel()[ended] += (instants - since) * in_run
        self._paper_counts.ravel()[begun] += (instants > 0) & in_run

    def sums(self) -> Sums:
        size = len(self._since)
        self._spent[self._is_down, np.arange(size)] += self._mission - np.minimum(self._since, self._mission)
        measures = np.vstack([np.ones(size), self._spent[::-1] / (self._mission or 1.0), self._counts[::-1]])
        means = self._paper_spent / self._ticks / np.maximum(self._paper_counts[::-1], 1)
        paper = np.vstack([self._paper_counts[1], means])
        # einsum, because BLAS would start threads and its sums depend on their number.
        products = np.einsum("ik,jk->ij", measures, measures)
        with np.errstate(over="ignore"):
            saedes = np.array([paper.sum(axis=1), np.square(paper).sum(axis=1)])
        return Sums(np.cumsum(self._net)[:-1], products, np.count_nonzero(measures, axis=1), saedes)
