"""`fyke alerts` against jq, each counting what passes one filter in a log of a million lines."""
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import demo_capture
from packets import write_pcap
from sample_alerts import sample_alerts

from .costs import Command, cost, output, program
from .figures import Failed, Figure, Goal, ratio
from .session import Session

LINES = 1_000_000
STARTER_RULES = Path(__file__).resolve().parents[2] / "rules"


def demo_records(session: Session) -> Iterator[str]:
    """All that fyke logs of the demonstration, over and over."""
    capture = write_pcap(session.scratch / "demo.pcap", demo_capture.frames())
    log = output([*session.replay(STARTER_RULES, "eve"), "--records", "all", capture])
    return itertools.cycle(log.splitlines(keepends=True))


def against_jq(session: Session, noun: str, lines: Iterable[str], flags: str,
               condition: str) -> Iterator[Figure]:
    whole, tenth = session.scratch / "whole.json", session.scratch / "tenth.json"
    with whole.open("w") as log:
        log.writelines(itertools.islice(lines, LINES))
    with whole.open() as log:
        tenth.write_text("".join(itertools.islice(log, LINES // 10)))
    ours: Command = [program(session.fyke), "alerts", *flags.split(), "--count"]
    theirs: Command = [program("jq"), "-n",
                       f"reduce (inputs | select({condition})) as $_ (0; . + 1)"]
    if output([*ours, tenth]) != output([*theirs, tenth]):
        raise Failed(f"fyke and jq count different {noun}")
    runs = session.take_turns({"fyke": lambda _: cost([*ours, whole]),
                               "tenth": lambda _: cost([*ours, tenth]),
                               "jq": lambda _: cost([*theirs, whole])})
    whole.unlink()
    yield ratio(f"jq's time / `fyke alerts`', to filter a million {noun}",
                [run.seconds for run in runs["jq"]], [run.seconds for run in runs["fyke"]], "s",
                Goal(10))
    yield ratio(f"Memory of `fyke alerts` on a million {noun} / on 100,000",
                [run.megabytes for run in runs["fyke"]], [run.megabytes for run in runs["tenth"]],
                "MB", Goal(1.1, is_ceiling=True))


def search(session: Session) -> Iterator[Figure]:
    yield from against_jq(session, "alerts", sample_alerts(LINES),
                          "--priority 1 --src 198.51.100.0/24",
                          '.priority == 1 and (.src_addr | startswith("198.51.100."))')
    yield from against_jq(session, "records", demo_records(session),
                          "--type all --src 192.0.2.0/24 --where http.status=200",
                          '.http.status == 200 and (.src_ip | startswith("192.0.2."))')
