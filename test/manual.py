"""Reads the manual's pages, and runs their commands as a reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]


def tokens_of(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def blocks_of(page, language):
    return [it.content for it in tokens_of(page) if it.type == "fence" and it.info == language]


def without_figures(text):
    """Their last digits may differ between processors."""
    return re.sub(r" *\d+\.\d+", " #", text)


def prepare_folder(page, folder):
    """Makes `folder` look like a clone in which the reader has saved the page's files.

    Such a file is a YAML block whose first line is a comment with its name.
    """
    for name in ("config", "examples"):
        (folder / name).symlink_to(ROOT / name)
    for block in blocks_of(page, "yaml"):
        if named := re.match(r"# (\w+\.yaml)\n", block):
            (folder / named[1]).write_text(block)


def environment_with(tables_path):
    """That of an activated virtual environment."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return os.environ | {"PATH": path, "HJ_SAFETY_TABLES": str(tables_path)}


def output_of(command, tables_path, folder):
    """What a shell command prints in that folder. It must succeed."""
    done = subprocess.run(
        ["bash", "-ec", command],
        env=environment_with(tables_path),
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
