"""The manual page and the shell completion, which both come from fyke's own help."""
import subprocess
import sys

import pytest
from cli import FYKE, ROOT


def test_the_manual_page_has_each_subcommand_and_its_flags():
    page = subprocess.check_output([sys.executable, ROOT / "scripts" / "manual_page.py", FYKE],
                                   text=True)
    assert ".SS \\&fyke ctl flows [OPTIONS] [ADDRESS]\n" in page
    assert ".B \\&\\-z, \\-\\-workers N\n\\&Inspect on N threads" in page


@pytest.mark.parametrize("line, choices", [
    ("rep", "replay"), ("ctl re", "reload remove"), ("ctl reload --f", "--force"),
    ("run -q --mo", "--monitor"), ("ctl monitor o", "on off"), ("replay file", ""),
    ("ctl add names --r", "--reputation")])
def test_completion(line, choices):
    script = ('. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
              '_fyke "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[*]}"')
    command = ["bash", "-c", script, ROOT / "config" / "completion.bash", FYKE, *line.split()]
    assert subprocess.check_output(command, text=True).strip() == choices
