"""The `hj-safety` command. A command's module imports what is heavy only when it runs."""

import logging
import sys
from importlib import import_module
from typing import Annotated

import typer

from hj_safety.cli.output import BAD_INPUT, complain
from hj_safety.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _register(name: str, **context_settings: bool) -> None:
    """Add the function `name` of the module `name` as a command."""
    command = getattr(import_module(f"{__name__}.{name}"), name)
    app.command(name, context_settings=context_settings)(command)


_register("check")
_register("solve")
_register("paper")
_register("generate")
_register("info")
_register("replay")
_register("analyse")
_register("sweep")
_register("example")
_register("schema")
_register("simulate")
_register("demo")
_register("node", allow_extra_args=True, ignore_unknown_options=True)
_register("gate", allow_extra_args=True, ignore_unknown_options=True)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hj-safety {version('hj-safety')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Tells a car whether a collision is still avoidable, and hands it the escape."""


def main() -> None:
    # A scene's name may hold letters that the terminal's encoding lacks.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings = logging.StreamHandler()
    warnings.setFormatter(logging.Formatter("hj-safety: warning: %(message)s"))
    logging.getLogger("hj_safety").addHandler(warnings)
    try:
        app(prog_name="hj-safety")
    except InputError as error:
        complain(error)
        sys.exit(BAD_INPUT)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error)
        sys.exit(BAD_INPUT)
    except MemoryError:
        complain("not enough memory")
        sys.exit(BAD_INPUT)
