"""Writes the steps of a drive in those of the formats that are wanted."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO, TextIO

from hj_safety.evaluation.csv_export import CsvExport
from hj_safety.evaluation.drive import Step

Write = Callable[[Step], None]


@contextmanager
def open_exports(drive: str, csv: TextIO | None, mcap: BinaryIO | None) -> Iterator[Write]:
    """Gives the function that writes one step. The files stay open."""
    writers = [] if csv is None else [CsvExport(csv, drive).add]

    def write(step: Step) -> None:
        for writer in writers:
            writer(step)

    with ExitStack() as stack:
        if mcap is not None:
            from hj_safety.evaluation.bags.mcap_export import McapExport  # It needs an extra.

            writers.append(stack.enter_context(McapExport(mcap)).add)
        yield write
