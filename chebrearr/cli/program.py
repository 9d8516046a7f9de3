"""Running the command: however it ends, there is a short message and the right exit status."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from traceback import extract_tb

import click

from chebrearr.cli import terminal
from chebrearr.cli.commands import chebrearr
from chebrearr.cli.progress import announcing_compilation
from chebrearr.cli.wording import with_flags
from chebrearr.common.errors import ChebrearrError

# Python and Click both fail with 1, which here means that the draws were rejected.
ERROR = 2


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return 0 if all is well, 1 for a rejection or 2 for an error."""
    try:
        return _run(list(sys.argv[1:] if arguments is None else arguments))
    except click.exceptions.NoArgsIsHelpError as error:
        terminal.tell(error.format_message())
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "chebrearr"
        terminal.tell(f"error: {error.format_message()}\nSee '{command} --help'.")
    except ChebrearrError as error:
        terminal.tell(f"error: {with_flags(str(error))}")
    except OSError as error:  # Such as --help on a full disk.
        terminal.abandon(sys.stdout)
        terminal.tell(f"error: {error}")
    except KeyboardInterrupt:
        terminal.tell("error: interrupted before there was a result")
    except MemoryError:
        terminal.tell("error: out of memory; give the draws as .npy or raw floats, or give --limit")
    except Exception as error:
        place = extract_tb(error.__traceback__)[-1]
        terminal.tell(
            f"error: a fault in chebrearr itself; please report it with the command you ran\n"
            f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}: {error}"
        )
    return ERROR


def _run(arguments: list[str]) -> int:
    # Click's own `main` is not used, as it turns Ctrl-C and a broken pipe into status 1.
    with warnings.catch_warnings(), announcing_compilation():
        warnings.showwarning = lambda message, *_, **__: terminal.note(with_flags(str(message)))
        try:
            with chebrearr.make_context("chebrearr", arguments) as context:
                return chebrearr.invoke(context) or 0
        except click.exceptions.Exit as stop:
            return stop.exit_code
        except BrokenPipeError:  # Whoever reads the output has had enough, as `head` does.
            terminal.abandon(sys.stdout)
            return 0
