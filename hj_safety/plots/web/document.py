"""Fills a report's template, and writes it as one file that can load nothing else."""

import base64
import hashlib
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from hj_safety.io.text.encoding import printable
from hj_safety.plots import words
from hj_safety.plots.page import writing

_FOLDER = Path(__file__).parent


def write_document(template: str, path: Path, **values: Any) -> None:
    """Raises InputError if the file cannot be written."""
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,  # Names come from users' files.
        finalize=lambda it: it if isinstance(it, Markup) else printable(it),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for it in (
        words.counted,
        words.distance,
        words.duration,
        words.number,
        words.shortened,
        words.speed,
    ):
        environment.filters[it.__name__] = it
    style, script = (
        Markup((_FOLDER / it).read_text("utf-8")) for it in ("report.css", "report.js")
    )
    # The page's policy lets only the script with this digest run.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = environment.get_template(template).stream(
        style=style, script=script, digest=digest, **values
    )
    with writing(path), path.open("w", encoding="utf-8") as file:
        file.writelines(page)
