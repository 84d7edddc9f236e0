"""Adds the top-level files that an installed copy needs to the package, under `share/`.

Everything else about the Python package is in pyproject.toml.
"""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

SHIPPED = ("config", "lookup", "examples", "msg", "srv", "CMakeLists.txt", "package.xml")


class BuildWithShippedFiles(build_py):
    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        share = Path(self.build_lib, "hj_safety", "share")
        shutil.rmtree(share, ignore_errors=True)
        share.mkdir(parents=True)
        for source in map(Path, SHIPPED):
            if source.is_dir():
                generated = shutil.ignore_patterns("__pycache__", "*.h5")
                shutil.copytree(source, share / source, ignore=generated)
            else:
                shutil.copy(source, share)


setup(cmdclass={"build_py": BuildWithShippedFiles})
