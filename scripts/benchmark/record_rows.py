"""What EVE's records cost: against a replay without them, and against Suricata with the same."""
import tarfile
from collections.abc import Iterator
from pathlib import Path

from .costs import Command, program
from .figures import Figure, Goal, Skipped, ratio
from .session import Replay, Rules, Session

VARIABLES = "HOME_NET=any", "EXTERNAL_NET=any"  # The workloads are readdressed.

# What `--records all` writes. Bodies and streams have no limit, or Suricata would hash less.
SURICATA_YAML = """\
%YAML 1.1
---
include: {corpus}/suricata.yaml
flow.memcap: 1gb
stats.enabled: yes
outputs:
  - eve-log:
      enabled: yes
      filename: /dev/null
      community-id: true
      types:
        - alert
        - http: {{extended: yes}}
        - http2
        - dns
        - tls: {{extended: yes, ja4: yes}}
        - quic: {{ja4: yes}}
        - ssh
        - smtp
        - ftp
        - smb
        - krb5
        - dhcp: {{extended: yes}}
        - files: {{force-hash: [sha256]}}
        - drop
        - anomaly
        - stats
        - flow
"""


def suricatas_rules(session: Session) -> Path:
    """As one file."""
    archive = Rules("ET Open", session.shared / "corpus" / "rules" / "et-open-suricata.tar.gz")
    joined = session.scratch / "suricata.rules"
    with tarfile.open(archive.found()) as files:
        members = (files.extractfile(each) for each in files if each.name.endswith(".rules"))
        joined.write_bytes(b"\n".join(member.read() for member in members if member))
    return joined


def suricata(session: Session, rules: Path) -> Command:
    """Wants only the capture."""
    settings = session.scratch / "suricata.yaml"
    settings.write_text(SURICATA_YAML.format(corpus=session.shared / "corpus"))
    return [program("suricata"), "-c", settings, "-S", rules, "-l", session.scratch, "-k", "none",
            "--runmode", "single",
            *(word for each in VARIABLES for word in ("--set", f"vars.address-groups.{each}")),
            "-r"]


def seconds(replays: list[Replay]) -> list[float]:
    return [replay.seconds for replay in replays]


def records(session: Session) -> Iterator[Figure]:
    plain = session.replay(session.rules.found(), "eve")
    workloads = session.workloads()
    runs = session.race({"with": [*plain, "--records", "all"], "without": plain}, workloads)
    for label in workloads:
        yield ratio(f"Time with all records / without, {session.rules.name} rules, {label}",
                    seconds(runs["with", label]), seconds(runs["without", label]), "s",
                    Goal(1.6, 1.25, is_ceiling=True))


def records_beside_suricata(session: Session) -> Iterator[Figure]:
    if not (session.shared / "corpus").is_dir():
        raise Skipped("FYKE_SHARED does not name the corpus")
    program("suricata")
    rules = suricatas_rules(session)
    ours = [*session.replay(rules, "eve"), "--records", "all", "--dialect", "suricata",
            *(f"--var={each}" for each in VARIABLES)]
    workloads = session.workloads()
    runs = session.race({"fyke": ours, "suricata": suricata(session, rules)}, workloads)
    for label in workloads:
        yield ratio(f"Time with all records / Suricata's, its ET Open rules, {label}",
                    seconds(runs["fyke", label]), seconds(runs["suricata", label]), "s",
                    Goal(0.2, is_ceiling=True))
