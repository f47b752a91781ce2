"""The `spreadlab` command."""

import signal
import sys
import sysconfig
from pathlib import Path

from spreadlab import _native


def main() -> None:
    """Runs the command, and exits with its code."""
    # Python's own handler would only take effect once the command had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    script = Path(sys.argv[0])
    # Slurm's jobs need a program to start, which `python -m spreadlab` is not.
    if script.suffix == ".py":
        script = Path(sysconfig.get_path("scripts")) / "spreadlab"
    sys.exit(_native.main(script, sys.argv[1:]))


if __name__ == "__main__":
    main()
