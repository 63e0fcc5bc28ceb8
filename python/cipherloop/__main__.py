"""The `cipherloop` script, which runs the programs `plant`, `cloud` and `keys`."""

import signal
import sys

from . import _native

PROGRAMS = ("plant", "cloud", "keys")
USAGE = """\
Close a control loop around a controller that runs on ciphertexts.

Usage: cipherloop <PROGRAM> [ARGUMENTS]

Programs:
  plant  Analyse, simulate or drive a plant; try `cipherloop plant compare`
  cloud  Run plants' controllers on ciphertexts
  keys   Make identities, and decrypt a transcript

`cipherloop <PROGRAM> --help` lists a program's arguments."""


def main() -> int:
    """Run the program that the first argument names, and return its exit code."""
    first, *rest = sys.argv[1:] or [""]
    if first in PROGRAMS:
        # Python would act on Ctrl-C only once the program had returned.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        return _native.main(first, rest)
    if first in ("-h", "--help", "-V", "--version"):
        print(USAGE if first in ("-h", "--help") else f"cipherloop {_native.VERSION}")
        return 0
    complaint = f"error: there is no program {first!r}\n\n" if first else ""
    print(complaint + USAGE, file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
