"""The `rgnb` command: copy the course to a folder of your own, and open it."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from rgnb import __version__
from rgnb.course._files import copy_course

FIRST_LESSON = "00_start_here.ipynb"


def _main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="rgnb", description="A course on Richardson-Gaudin models."
    )
    parser.add_argument("--version", action="version", version=f"rgnb {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    copy = commands.add_parser("copy", help="write the course into DIR; nothing is overwritten")
    copy.add_argument("folder", metavar="DIR")
    lab = commands.add_parser(
        "lab",
        help="do that where needed, and open JupyterLab on the first lesson",
        epilog="Other options go to JupyterLab. Write their values with '=', as in --port=8890.",
    )
    lab.add_argument(
        "folder", metavar="DIR", nargs="?", help="default: rgnb-course, or . inside a copy"
    )
    options, extra = parser.parse_known_args(arguments)
    if extra and options.command == "copy":
        parser.error(f"unrecognised arguments: {' '.join(extra)}")
    default = "." if Path(FIRST_LESSON).exists() else "rgnb-course"
    folder = Path(options.folder or default).expanduser()
    try:
        copy_course(folder)
    except OSError as error:
        print(
            f"rgnb: cannot write the course to {folder}: {error}. Choose another DIR.",
            file=sys.stderr,
        )
        return 1
    if options.command == "lab":
        from jupyterlab.labapp import LabApp

        os.chdir(folder)
        # Jupyter's own defaults keep the token, and listen on loopback only.
        LabApp.launch_instance([f"--LabApp.default_url=/lab/tree/{FIRST_LESSON}", *extra])
    return 0


if __name__ == "__main__":
    sys.exit(_main())
