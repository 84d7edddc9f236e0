"""The default database, which is generated at the first start, while the kernels compile."""

from pathlib import Path

from hj_safety.machine import available_cores
from hj_safety.paths import default_tables
from hj_safety.startup.compiling import compiling
from hj_safety.startup.features import Feature


def ensure_default_tables(*features: Feature) -> Path:
    """Its path. If it is missing, `features` are compiled beside it, and bars show both.

    The classes' errors are left for `generate` to measure, since no answer depends on them.
    """
    path, cores = default_tables(), available_cores()
    if not path.exists():
        from hj_safety.tables.generation import read_classes, update_database
        from hj_safety.tables.progress import Reporter

        with Reporter(shown=True) as reporter, compiling(features, reporter, cores // 2) as taken:
            update_database(path, read_classes(None), reporter, jobs=cores - taken, measure=False)
    return path
