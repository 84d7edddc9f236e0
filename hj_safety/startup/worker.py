"""A process that compiles features into the disk cache.

It reads one feature a line, as JSON. It answers with one line for each kernel, and then with DONE.
If whoever started it is gone, it ends at the next line that it cannot write.
"""

import gc
import json
import sys
from importlib import import_module

from hj_safety.jit import linking
from hj_safety.startup import compiling
from hj_safety.startup.features import Feature

_YOUNG_OBJECTS, _NEVER = 50_000, 10**9


def main() -> None:
    compiling.is_worker = True
    gc.set_threshold(_YOUNG_OBJECTS, _NEVER)  # What survives one collection stays to the end.
    linking.on_translation.append(lambda: print("kernel", flush=True))
    for line in sys.stdin:
        feature = Feature(*json.loads(line))
        getattr(import_module(feature.module), feature.warm_up)()
        feature.note_compiled()
        print(compiling.DONE, flush=True)
