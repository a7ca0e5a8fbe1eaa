"""The ``hypersimplex`` command."""

import importlib
import importlib.util

import typer

from sampler.cli.console import Status, note
from sampler.errors import ConvergenceError, InputError

app = typer.Typer(
    help="Draw correlated samples, and test that a sampler keeps its promises.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback()
def _options() -> None:
    pass


for _path in (
    "verification.cli.audit verification.cli.search verification.cli.claims sampler.cli.draw "
    "sampler.cli.paging sampler.cli.label sampler.cli.reallocate"
).split():
    if importlib.util.find_spec(_path):
        app.command()(getattr(importlib.import_module(_path), _path.rsplit(".", 1)[1]))


def main() -> None:
    """Run the command, and turn a user's mistake into a message and exit status 2."""
    try:
        app(prog_name="hypersimplex")
    except (InputError, ConvergenceError) as error:
        note(f"Error: {error}")
        raise SystemExit(Status.BAD_INPUT) from None
