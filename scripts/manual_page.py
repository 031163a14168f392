"""usage: manual_page.py FYKE
Prints fyke(8), made from that program's own help."""
import re
import subprocess
import sys
from collections.abc import Iterator

DESCRIPTION = r""".SH NAME
fyke \- inline intrusion detection and prevention with Snort and Suricata rules
.SH SYNOPSIS
.B fyke
.I SUBCOMMAND
.RI [ OPTIONS ]
.SH DESCRIPTION
fyke runs Snort and Suricata rules on live traffic, inline or listening, and on captures.
With no subcommand, \-r, \-i and \-T mean replay, run and check, as in Snort.
Alerts go to standard output unless \-l is given, and all else to standard error.
.SH SUBCOMMANDS"""

CLOSING = r""".SH SIGNALS
SIGUSR1 reopens the logs, SIGUSR2 reloads the rules, and SIGHUP does both.
SIGINT and SIGTERM finish the packets in hand, and print the summary.
.SH EXIT STATUS
0 done; 1 some input was damaged and the rest was processed; 2 nothing could run.
.SH FILES
.TP
.I /etc/fyke/fyke.yaml
The service's settings, each with a comment.
.TP
.I /etc/fyke/rules/
The service's rules.
.TP
.I /var/log/fyke/
The service's alerts.
.TP
.I /run/fyke/fyke.sock
The control socket.
.SH SEE ALSO
The manual in
.IR /usr/share/doc/fyke/docs ,
starting with
.IR deploying.md ."""


def ask(*arguments: str) -> str:
    return subprocess.run([sys.argv[1], *arguments], check=True, capture_output=True,
                          text=True).stdout


def roff(text: str) -> str:
    return "\\&" + text.replace("\\", "\\e").replace("-", "\\-")


def rows(help_text: str, title: str) -> list[str]:
    """The indented lines under a title, each with its continuation."""
    found = re.search(f"^{title}:\n((?:  .*\n?)*)", help_text, re.M)
    return [row.strip() for row in re.split(r"\n(?=  \S)", found[1])] if found else []


def subcommand(name: str) -> Iterator[str]:
    help_text = ask(*name.split(), "--help")
    yield ".SS " + roff(help_text.split("Usage: ")[1].splitlines()[0])
    yield roff(help_text.splitlines()[0] + ".")
    for row in rows(help_text, "Positionals") + rows(help_text, "Options"):
        flag, meaning = re.split(r"\s{2,}| (?=[A-Z][a-z])", row, maxsplit=1)
        if flag != "-h,--help":
            yield f".TP\n.B {roff(flag.replace(',', ', '))}\n{roff(meaning)}"
    yield "\n".join([".PP\n.RS\n.EX", *map(roff, rows(help_text, "Examples")), ".EE\n.RE"])


def main() -> None:
    print(f'.TH FYKE 8 "" "{ask("--version").strip()}"\n.ad l\n{DESCRIPTION}')
    for row in rows(ask("--help"), "Subcommands"):
        print(*subcommand(re.split(" +[A-Z]", row)[0]), sep="\n")
    print(CLOSING)


if __name__ == "__main__":
    main()
