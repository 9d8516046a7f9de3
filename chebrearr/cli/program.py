"""Running the command: however it ends, there is a short message and the right exit status.

Only the standard library is imported here, so that a failed import is an error like any other.
"""

import gc
import os
import sys
import warnings
from collections.abc import Sequence

from chebrearr.cli import terminal
from chebrearr.cli.wording import with_flags
from chebrearr.common.errors import ChebrearrError

# Python and Click both fail with 1, which here means that the draws were rejected.
ERROR = 2
# Imports make many objects and no garbage, so look for it once in this many allocations, not 700.
_ALLOCATIONS = 200_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return 0 if all is well, 1 for a rejection or 2 for an error.

    With no `arguments` it takes the process, and those of the process, for its own.
    """
    if arguments is not None:
        return _status(list(arguments))
    gc.set_threshold(_ALLOCATIONS)
    os.environ["MPLBACKEND"] = "agg"  # A notebook's own would fail here, and we only write files.
    status = _status(sys.argv[1:])
    gc.freeze()  # Otherwise Python sifts every object of Numba and SciPy before it exits.
    return status


def _status(arguments: list[str]) -> int:
    try:
        return _run(arguments)
    except ChebrearrError as error:
        terminal.tell(f"error: {with_flags(str(error))}")
    except ImportError as error:
        terminal.tell(f"error: the installation is broken ({error}); install chebrearr again")
    except OSError as error:  # Such as --help on a full disk.
        terminal.abandon(sys.stdout)
        terminal.tell(f"error: {error}")
    except KeyboardInterrupt:
        terminal.tell("error: interrupted before there was a result")
    except MemoryError:
        terminal.tell("error: out of memory; give the draws as .npy or raw floats, or give --limit")
    except BaseException as error:  # A panic in a library written in Rust is no `Exception`.
        from traceback import extract_tb

        place = extract_tb(error.__traceback__)[-1]
        terminal.tell(
            f"error: a fault in chebrearr itself; please report it with the command you ran\n"
            f"{type(error).__name__} at {os.path.basename(place.filename)}:{place.lineno}: {error}"
        )
    return ERROR


def _run(arguments: list[str]) -> int:
    import click

    from chebrearr.cli.commands import chebrearr

    # Click's own `main` is not used, as it turns Ctrl-C and a broken pipe into status 1.
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: terminal.note(with_flags(str(message)))
        try:
            with chebrearr.make_context("chebrearr", arguments) as context:
                return chebrearr.invoke(context) or 0
        except click.exceptions.Exit as stop:
            return stop.exit_code
        except click.exceptions.NoArgsIsHelpError as error:
            terminal.tell(error.format_message())
        except click.UsageError as error:
            command = error.ctx.command_path if error.ctx else "chebrearr"
            terminal.tell(f"error: {error.format_message()}\nSee '{command} --help'.")
        except BrokenPipeError:  # Whoever reads the output has had enough, as `head` does.
            terminal.abandon(sys.stdout)
            return 0
    return ERROR
