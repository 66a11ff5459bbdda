"""The record of finished runs, from which a sweep resumes."""

from __future__ import annotations

import json
import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path

import wmf
from wmf.errors import InputError, listing
from wmf.spec.overrides import overridden
from wmf.sweeps.runs import Outcome, Run, described

_OUTPUTS = RESULTS, MEANS, PLOT = "results.csv", "means.csv", "plot.png"

_START_ANEW = "Choose another folder, or pass --restart to discard its runs."


class Journal:
    """In SQLite, whose commits are whole or absent, and whose lock ends with the process that holds it."""

    def __init__(self, database: sqlite3.Connection, folder: Path):
        self.database, self.folder = database, folder

    @classmethod
    @contextmanager
    def opened(cls, folder: Path) -> Iterator[Journal]:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            fault = f"cannot make this folder ({error.strerror})"
            raise InputError(fault, "Choose another.", file=str(folder)) from None
        file = folder / "journal.sqlite"
        if not file.exists() and (others := [name for name in _OUTPUTS if (folder / name).exists()]):
            fault = f"it holds {others[0]}, but no journal of a sweep"
            raise InputError(fault, "Choose another folder, or remove that file.", file=str(folder))
        try:
            with closing(sqlite3.connect(file, timeout=1, isolation_level=None)) as database:
                database.executescript(
                    "PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE;"
                    "CREATE TABLE IF NOT EXISTS runs (run TEXT PRIMARY KEY, inputs TEXT, outcome TEXT); COMMIT;"
                )
                yield cls(database, folder)
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                fault = "another sweep is writing to this folder"
                raise InputError(fault, "Wait for it, or choose another folder.", file=str(folder)) from None
            cure = "Check that the folder can be written to and has room, or choose another."
            raise InputError(f"cannot use it ({error})", cure, file=str(file)) from None

    def clear(self) -> None:
        self.database.execute("DELETE FROM runs")

    def record(self, run: Run, outcome: Outcome) -> None:
        entry = _key(run), json.dumps(_inputs(run)), json.dumps(asdict(outcome))
        self.database.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)", entry)

    def recall(self, runs: list[Run]) -> dict[int, Outcome]:
        """The outcomes so far, by the run's number. Refuses to mix them with runs of other inputs."""
        entries = {key: rest for key, *rest in self.database.execute("SELECT run, inputs, outcome FROM runs")}
        if entries and (varied := json.loads(next(iter(entries)))).keys() != runs[0].values.keys():
            raise InputError(f"it holds a sweep that varies {listing(varied)}", _START_ANEW, file=str(self.folder))
        outcomes = {}
        for number, run in enumerate(runs):
            if entry := entries.pop(_key(run), None):
                then, outcome = map(json.loads, entry)
                now = _inputs(run)
                if changed := [name for name in now | then if now.get(name) != then.get(name)]:
                    fault = f"{changed[0]} has changed since the run with {described(run.values)}"
                    raise InputError(fault, _START_ANEW, file=str(self.folder))
                outcomes[number] = Outcome(**outcome)
        if entries:
            message = (
                "%d finished runs are no longer part of the sweep: they stay in the journal, but not in the tables"
            )
            logging.getLogger("wmf").warning(message, len(entries))
        return outcomes


def _key(run: Run) -> str:
    return json.dumps(run.values, sort_keys=True)


def _inputs(run: Run) -> dict[str, str]:
    """A fingerprint of all that decides a run's outcome. Comments, the order of keys and where files lie do not."""
    spec = json.dumps(overridden(run.spec, dict.fromkeys(run.files)), sort_keys=True)
    return {
        "the version of wmf": wmf.__version__,
        "the spec": sha256(spec.encode()).hexdigest(),
        **{f"the content of {field}": parcel.digest for field, parcel in run.files.items()},
        **{f"the plug-in {plugin.source.name}": plugin.source.digest for plugin in run.plugins},
    }
