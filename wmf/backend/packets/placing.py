"""The bookkeeping of a board: which packet is in which cells."""

from __future__ import annotations

import numpy as np

from wmf.backend.packets.board import Board, Prices, Ways, cheapest_journey
from wmf.backend.packets.design import Design
from wmf.backend.packets.task import Task
from wmf.backend.packets.timetable import Journey, Sending
from wmf.work import checkpoint, count


class Clashes:
    """Worked out for a mode when it is first placed."""

    def __init__(self, task: Task):
        self._interference, modes = task.interference, len(task.interference.modes)
        self.row, self.table, self._rows = np.full(modes, -1), np.empty((0, modes), dtype=bool), 0

    def include(self, mode: int) -> None:
        if self.row[mode] < 0:
            if self._rows == len(self.table):
                self.table = np.pad(self.table, ((0, self._rows + 16), (0, 0)))
            self.table[self._rows] = self._interference.conflicts(np.array([mode]), np.arange(len(self.row)))
            self.row[mode], self._rows = self._rows, self._rows + 1


class Placing:
    def __init__(self, design: Design, slots: int, clashes: Clashes):
        self.design, self.slots, self._clashes = design, slots, clashes
        self.task = task = design.task
        self.journeys: dict[int, Journey] = {}
        self.weight = np.ones(len(task.demand_of))
        self._mode, self._workspace = task.mode.tolist(), (task.interference.workspace(), task.interference.workspace())
        self._size, self._cells = np.zeros(slots, dtype=np.int64), np.zeros((3, slots, 4), dtype=np.int64)
        time, link, channel = (
            (task.old.time, task.old.link, task.old.channel) if task.old else np.zeros((3, 0), np.int64)
        )
        works = task.mode[link] >= 0
        self._old = np.searchsorted(time[works], np.arange(slots + 1)), task.mode[link[works]], channel[works]

    def put(self, packet: int, journey: Journey) -> None:
        """Its cells must be free."""
        self.journeys[packet] = journey
        count(2e-6 * len(journey))
        for time, link, channel in journey:
            if (mode := self._mode[link]) >= 0:
                if (size := self._size[time]) == self._cells.shape[2]:
                    self._cells = np.pad(self._cells, ((0, 0), (0, 0), (0, size)))
                self._clashes.include(mode)
                self._cells[:, time, size], self._size[time] = (mode, channel, packet), size + 1

    def take_out(self, packet: int) -> None:
        for time, link, _ in self.journeys.pop(packet):
            if self._mode[link] >= 0:
                cells, last = self._cells[:, time], self._size[time] - 1
                cells[:, cells[2].tolist().index(packet)], self._size[time] = cells[:, last], last

    def in_the_way(self, sent: Sending) -> list[int] | None:
        """The packets that must leave the slot for it; the heaviest get to stay. None if one of them never leaves."""
        if (mode := self._mode[sent.link]) < 0:
            return []
        others = sorted(
            self._cells[:, sent.time, : self._size[sent.time]].T.tolist(), key=lambda it: -self.weight[it[2]]
        )
        modes, channels, _ = np.array([(mode, sent.channel, 0), *others]).T
        slot = self.task.interference.pack(modes, channels)
        staying = set(zip(slot.modes.tolist(), slot.channels.tolist(), strict=True)) - {(mode, sent.channel)}
        leaving = [packet for other, channel, packet in others if (other, channel) not in staying]
        return None if np.isinf(self.weight[leaving]).any() else leaving

    def cheapest(self, packet: int, ways: Ways, prices: Prices) -> tuple[Journey, list[Sending]]:
        """And those of its cells that are taken. It is empty if there is no way."""
        task, clashes = self.task, self._clashes
        (mode, channel, whose), is_open = self._cells, self.design.is_open_by_mode
        board = Board(self._size, mode, channel, whose, self.weight, clashes.row, clashes.table, is_open, *self._old)
        first, end = int(task.release[packet]), min(self.slots, int(task.deadline[packet]))
        rules = task.interference.rules
        rows, slots, tried = cheapest_journey(rules, *self._workspace, board, ways, prices, first, end)
        looking = slots * (1e-6 + 2e-9 * len(ways.link)) + tried * (1.2e-7 + task.interference.work_of_a_fit)
        checkpoint(3e-4 + looking + task.interference.bill())
        journey = [Sending(time, int(ways.link[arc]), channel) for time, arc, channel, _ in rows.tolist()]
        return journey, [sent for sent, is_taken in zip(journey, rows[:, 3], strict=True) if is_taken]
