"""usage: alerts_bench.py [RUNS]
Filters and counts a million JSON alerts with build/fyke and with jq, in turns, and prints the
medians of their CPU times. Fails if the two disagree."""
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
QUERY = 'select(.priority == 1 and (.src_addr | startswith("198.51.100.")))'


def measure(command):
    """GNU time, since a child of Python starts out with Python's own peak of memory."""
    done = subprocess.run(["/usr/bin/time", "-f", "%U %S %M", *command], check=True,
                          capture_output=True, text=True)
    user, system, kibibytes = map(float, done.stderr.split()[-3:])
    return int(done.stdout), user + system, kibibytes * 1024 / 1e6


def main(runs):
    with tempfile.NamedTemporaryFile() as log:
        subprocess.run([sys.executable, ROOT / "scripts/sample_alerts.py", "1000000"], stdout=log,
                       check=True)
        commands = {
            "fyke": [ROOT / "build/fyke", "alerts", log.name, "--priority", "1", "--src",
                     "198.51.100.0/24", "--count"],
            "jq": ["jq", "-n", f"reduce (inputs | {QUERY}) as $_ (0; . + 1)", log.name]}
        rounds = [{name: measure(command) for name, command in commands.items()}
                  for _ in range(runs)]
    seconds = {}
    for name in commands:
        counts, times, megabytes = zip(*(each[name] for each in rounds))
        assert set(counts) == {rounds[0]["jq"][0]}, rounds
        seconds[name] = statistics.median(times)
        print(f"{name:<5}{seconds[name]:6.2f} s {max(megabytes):5.0f} MB  {counts[0]} alerts")
    print(f"fyke's speed / jq's: {seconds['jq'] / seconds['fyke']:.1f}x")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
