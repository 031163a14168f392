"""What one run of scripts/bench measures, and with what."""
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import NamedTuple, TypeVar

from . import captures
from .costs import Command, Cost, cost, program
from .figures import Skipped

WORKLOADS = "mixed", "web", "tls"

Name = TypeVar("Name", bound=Hashable)
Sample = TypeVar("Sample")


class Rules(NamedTuple):
    name: str
    path: Path
    is_snort2: bool = False

    def found(self) -> Path:
        if not self.path.exists():
            raise Skipped(f"there are no {self.name} rules; FYKE_SHARED names the corpus")
        return self.path


class Replay(NamedTuple):
    """One side's run on one capture, less its start-up."""
    seconds: float
    size: int
    whole: Cost

    @property
    def speed(self) -> float:
        """In MB/s; 0 if the replay was too short to tell from the start-up."""
        return self.size / 1e6 / self.seconds if self.seconds > 0 else 0


@dataclass
class Session:
    fyke: Path
    tools: Path  # The programs of tests/bench.
    shared: Path
    scratch: Path
    rules: Rules
    et_open: Rules
    own_captures: list[Path]
    runs: int
    seeds: int
    megabytes: int
    seconds: int  # Of a live transfer.

    def seed(self, run: int) -> int:
        return run % self.seeds + 1

    def workload(self, kind: str, run: int, megabytes: int = 0) -> Path:
        return captures.workload(self.shared / "tools" / "workload", kind,
                                 megabytes or self.megabytes, self.seed(run))

    def workloads(self) -> dict[str, list[Path]]:
        """The capture for each run, by the workload's label."""
        if self.own_captures:
            return {f"`{path.name}`": [path] * self.runs for path in self.own_captures}
        return {f"`{kind}`": [self.workload(kind, run) for run in range(self.runs)]
                for kind in WORKLOADS}

    def replay(self, rules: Path, alerts: str = "fast") -> Command:
        """Wants only the capture."""
        return [program(self.fyke), "replay", "-R", rules, "-k", "none", "-A", alerts]

    def take_turns(self, sides: Mapping[Name, Callable[[int], Sample]]) -> dict[Name, list[Sample]]:
        """Gives each side the number of the run. Every other run goes in the opposite order."""
        samples: dict[Name, list[Sample]] = {name: [] for name in sides}
        for run in range(self.runs):
            for name in list(sides)[::-1 if run % 2 else 1]:
                samples[name].append(sides[name](run))
        return samples

    def race(self, commands: Mapping[str, Command],
             inputs: Mapping[str, list[Path]]) -> dict[tuple[str, str], list[Replay]]:
        """Each command on each input, by their names."""
        def side(command: Command, paths: list[Path]) -> Callable[[int], Cost]:
            return lambda run: cost([*command, captures.warmed(paths[run])])

        everything = {"": [captures.empty()] * self.runs, **inputs}
        costs = self.take_turns({(name, label): side(command, paths)
                                 for label, paths in everything.items()
                                 for name, command in commands.items()})
        start = {name: median(each.seconds for each in costs[name, ""]) for name in commands}
        return {(name, label): [Replay(each.seconds - start[name], path.stat().st_size, each)
                                for each, path in zip(costs[name, label], inputs[label])]
                for label in inputs for name in commands}


def speeds(replays: list[Replay]) -> list[float]:
    return [replay.speed for replay in replays]


def peaks(replays: list[Replay]) -> list[float]:
    return [replay.whole.megabytes for replay in replays]
