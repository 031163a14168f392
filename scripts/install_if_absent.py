"""usage: install_if_absent.py SOURCE TARGET

For `meson install`: copies a file or a folder of settings, unless the target exists. What is there
is the operator's, and so is the absence of a rule file that was deleted from the folder.
"""
import os
import shutil
import sys
from pathlib import Path


def copy(source: Path, target: Path) -> None:
    if source.is_dir():
        target.mkdir()
        for each in source.iterdir():
            copy(each, target / each.name)
    else:
        shutil.copyfile(source, target)


def main() -> None:
    source, target = Path(sys.argv[1]), Path(os.environ.get("DESTDIR", "") + sys.argv[2])
    if os.path.lexists(target):
        print(f"Keeping {target}; this version's is {source}")
        return
    print(f"Installing {source} to {target}")
    os.umask(0o022)
    target.parent.mkdir(parents=True, exist_ok=True)
    copy(source, target)


if __name__ == "__main__":
    main()
