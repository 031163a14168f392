"""The row that sets the host's work with a card beside its work without one."""
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from . import suricata
from .costs import output, program
from .figures import Figure, Goal, ratio
from .session import Session

# Of what card_bench times: the process, and the worker without the driver's two threads.
CLOCKS = {"process": ("Host CPU", Goal(0.85, 0.7, is_ceiling=True)), "worker": ("Worker CPU", None)}


def settings(session: Session, rules: Path, **more: object) -> Path:
    path = session.scratch / "card.yaml"
    path.write_text(json.dumps({"rules": [str(rules)], "checksums": "none", **more}))
    return path


def with_card(session: Session, name: str, settings_file: Path) -> Iterator[Figure]:
    for label, paths in session.workloads().items():
        seconds: dict[str, list[float]] = defaultdict(list)
        for path, runs in Counter(paths).items():
            race = output([program(session.tools / "card_bench"), settings_file, path, str(runs)])
            for side, samples in json.loads(race).items():
                seconds[side] += samples
        for clock, (what, goal) in CLOCKS.items():
            yield ratio(f"{what} with a recorded card / without, {name} rules, {label}",
                        seconds[f"card_{clock}"], seconds[f"software_{clock}"], "s", goal)


def card(session: Session) -> Iterator[Figure]:
    yield from with_card(session, session.rules.name, settings(session, session.rules.found()))
    variables = dict(each.split("=") for each in suricata.VARIABLES)
    yield from with_card(session, "Suricata's ET Open",
                         settings(session, suricata.rules(session), dialect="suricata",
                                  variables=variables))
