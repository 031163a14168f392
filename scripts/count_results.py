"""usage: count_results.py STATUS REPORT.xml...

Adds up the test cases in JUnit reports. STATUS is the runners' own: one that crashed may have
reported no failure, and still counts as one.
"""
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    marks = {child.tag for child in case}
    if marks & {"failure", "error"}:
        return "failed"
    return "skipped" if "skipped" in marks or case.get("status") == "notrun" else "passed"


def main() -> int:
    reports = [path for path in map(Path, sys.argv[2:]) if path.exists()]
    counts = Counter(outcome(case) for path in reports
                     for case in ElementTree.parse(path).iter("testcase"))
    failed = max(counts["failed"], int(sys.argv[1]))
    print(f"{counts['passed']} passed, {failed} failed, {counts['skipped']} skipped")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
