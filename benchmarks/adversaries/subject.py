"""The checker that the adversaries of commands and of the region question."""

from functools import cache

import hj_safety
from hj_safety.paths import cache_directory


@cache
def checker() -> hj_safety.Checker:
    return hj_safety.Checker(hj_safety.generate(output=cache_directory() / "test-tables.h5"))
