"""Starts the command. The wheel also has this file outside the package, as `_dolfinx_qn_launcher`.

From there it can report in one line that the package itself cannot be imported.
"""

import gc
import sys


def launch() -> int:
    """The command's exit status."""
    try:
        from dolfinx_qn.command.main import main
    except ImportError as error:
        print(f"dolfinx-qn: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    gc.freeze()  # or the collector searches all imported modules again and again
    return main()
