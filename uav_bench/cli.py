"""The `uav-bench` command. It imports only the subcommand asked for, so that it starts at once."""

import glob
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from uav_bench.streams import safe_streams

COMMANDS = {
    "import": "Make a scenario of tables or traces, as you say how to read them.",
    "solve": "Plan a flight for a scenario.",
    "score": "Check a plan file, and print its rates.",
    "compare": "Fly agents on the same scenarios, and write tables and a report.",
    "train": "Train a policy.",
    "dataset": "Record an agent's episodes for offline learning.",
    "watch": "Play agents or plan files in a window, or save a film.",
    "reproduce": "Redraw the paper's figures, and check its claims.",
    "speed": "Measure the envs, the planners and the viewer on this machine.",
}


def main(argv: Sequence[str] | None = None) -> None:
    """Run one command. What the user can correct ends in one message and a non-zero exit."""
    name, *arguments = (_typed() if argv is None else argv) or ["--help"]
    with safe_streams() as output:
        try:
            if name in ("-h", "--help"):
                print(_usage())
            elif name == "--version":
                from importlib.metadata import version

                print(f"uav-env {version('uav-env')}")
            else:
                prefer_our_packages()
                _run(name, arguments)
        except KeyboardInterrupt as stop:
            _fail(str(stop) or "interrupted", 130)
    if output.reader_left:  # `| head` had seen enough, and the work was finished all the same
        sys.exit(141)


def prefer_our_packages() -> None:
    """Move to the end of `sys.path` each folder whose `agents` or `baselines` would hide ours."""
    home = Path(__file__).resolve().parents[1]
    clashing = ("agents.py", "agents/__init__.py", "baselines.py", "baselines/__init__.py")

    def hides_ours(entry: str) -> bool:
        folder = os.path.realpath(entry)
        return Path(folder) != home and any(os.access(Path(folder, r), os.F_OK) for r in clashing)

    sys.path.sort(key=hides_ours)


def _typed() -> list[str]:
    """The command line. The shells of Windows leave wildcards and `~` for the program to expand."""
    if sys.platform != "win32":
        return sys.argv[1:]
    words = []
    for word in map(os.path.expanduser, sys.argv[1:]):
        paths = glob.glob(word) if "*" in word or "?" in word else []  # noqa: PTH207
        words += sorted(paths) or [word]
    return words


def _run(name: str, arguments: list[str]) -> None:
    import tyro

    import baselines
    from uav_bench.commands.flags import WHOLE_NUMBERS
    from uav_bench.commands.notes import plain_notes
    from uav_env.base.errors import InputError, MissingExtraError, unknown

    try:
        if name not in COMMANDS:
            raise unknown("command", name, COMMANDS)
        command = importlib.import_module(f"uav_bench.commands.{name}").Command
        markers = (tyro.conf.DisallowNone,)  # None is how a flag is left out, not a choice
        with WHOLE_NUMBERS:
            parsed = tyro.cli(command, args=arguments, prog=f"uav-bench {name}", config=markers)
        with plain_notes():
            parsed.run()
    except (InputError, MissingExtraError, baselines.SolverError) as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        _fail("out of memory")


def _usage() -> str:
    lines = (f"  {name:<11}{summary}" for name, summary in COMMANDS.items())
    return "\n".join(
        [
            "usage: uav-bench COMMAND [OPTIONS]\n",
            "Plan, train, compare and watch UAVs that serve ground users.\n",
            *lines,
            "\n`uav-bench COMMAND --help` lists a command's options.",
        ]
    )


def _fail(message: str, status: int = 1) -> NoReturn:
    print(f"uav-bench: {message}", file=sys.stderr)
    sys.exit(status)
