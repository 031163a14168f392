"""The rows that set a replay beside Snort 3, Hyperscan and tcpdump."""
import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

from . import captures, snort
from .costs import Command, cost, evict, libraries, output, program
from .figures import Figure, Goal, amount, ratio
from .report import BIT_RATE
from .session import Rules, Session, peaks, speeds


def against_snort(session: Session, rules: Rules, goal: Goal) -> Iterator[Figure]:
    """With one idle rule, fyke only reads, reassembles, parses and scans: that is its ceiling."""
    idle = session.scratch / "idle.rules"
    idle.write_text('alert tcp any any -> any any (content:"|01|not in any capture"; sid:1;)\n')
    commands = {"fyke": session.replay(rules.found()), "idle": session.replay(idle),
                "snort": snort.replay(session, rules)}
    workloads = session.workloads()
    runs = session.race(commands, workloads)
    for label in workloads:
        yield ratio(f"Speed / Snort's, {rules.name} rules, {label}", speeds(runs["fyke", label]),
                    speeds(runs["snort", label]), "MB/s", goal)
    for label in workloads:
        yield ratio(f"Peak memory / Snort's, {rules.name} rules, {label}",
                    peaks(runs["fyke", label]), peaks(runs["snort", label]), "MB",
                    Goal(1, 0.5, is_ceiling=True))
    for label in workloads:
        yield ratio(f"Speed with one idle rule / Snort's, {rules.name} rules, {label}",
                    speeds(runs["idle", label]), speeds(runs["snort", label]), "MB/s")


def snort_community(session: Session) -> Iterator[Figure]:
    return against_snort(session, session.rules, Goal(5, 10))


def snort_et_open(session: Session) -> Iterator[Figure]:
    return against_snort(session, session.et_open, Goal(10, 20))


def cold_start(command: Command) -> Callable[[int], float]:
    files = [part for part in command if isinstance(part, Path)] + libraries(Path(command[0]))

    def side(_: int) -> float:
        evict(files)
        return cost([*command, captures.empty()]).elapsed

    return side


def start_up(session: Session) -> Iterator[Figure]:
    for rules in session.rules, session.et_open:
        times = session.take_turns({"fyke": cold_start(session.replay(rules.found())),
                                    "snort": cold_start(snort.replay(session, rules))})
        yield ratio(f"Cold start-up / Snort's, {rules.name} rules", times["fyke"], times["snort"],
                    "s", Goal(0.2, 0.1, is_ceiling=True))


def scan(session: Session) -> Iterator[Figure]:
    """In one process, since Hyperscan takes longer to compile than to scan."""
    turns = [(label, path, runs) for label, paths in session.workloads().items()
             for path, runs in Counter(paths).items()]
    lines = output([program(session.tools / "scan_bench"), session.rules.found(),
                    *(str(part) for _, *parts in turns for part in parts)]).splitlines()
    rates: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for place, race in enumerate(map(json.loads, lines)):
        label = turns[place * len(turns) // len(lines)][0]
        for engine in "bitparallel", "hyperscan":
            rates[f"{race['jobs']}, {label}"][engine] += [race["bytes"] / 1e6 / seconds
                                                          for seconds in race[engine]]
    for what, engines in rates.items():
        yield ratio(f"Scan speed / Hyperscan's, {what}", engines["bitparallel"],
                    engines["hyperscan"], "MB/s", Goal(1.2, 2))


def replay(session: Session) -> Iterator[Figure]:
    rule_sets = [session.rules] + [session.et_open] * session.et_open.path.exists()
    commands = {rules.name: session.replay(rules.found()) for rules in rule_sets}
    workloads = session.workloads()
    runs = session.race({**commands, "": [program("tcpdump"), "-n", "less 1", "-r"]}, workloads)
    for name in commands:
        for label in workloads:
            ours, what = runs[name, label], f"{name} rules, {label}"
            yield amount(f"Replay, {what}", [speed / 125 for speed in speeds(ours)], BIT_RATE)
            yield ratio(f"Replay time / only reading, {what}", [each.seconds for each in ours],
                        [each.seconds for each in runs["", label]], "s")
            yield amount(f"Peak memory, {what}", peaks(ours), "MB")
