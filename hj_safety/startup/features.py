"""The parts of the product whose kernels can be compiled apart from each other."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hj_safety.jit.cache import cache_folder, machine_name


class Feature(NamedTuple):
    """`warm_up` is a function of `module` that takes no arguments and calls all its kernels.

    They are named and not imported, since only a process that compiles them needs them.
    """

    module: str
    warm_up: str
    kernels: int  # about how many; it only scales the progress bar and orders the work

    def is_compiled(self) -> bool:
        """A wrong yes costs only time: a kernel that the cache lacks is compiled when called."""
        with suppress(OSError):
            return self._stamp().exists()
        return False

    def note_compiled(self) -> None:
        self._stamp().parent.mkdir(parents=True, exist_ok=True)
        self._stamp().touch()

    def _stamp(self) -> Path:
        return cache_folder(self.module) / f"{self.warm_up}-{machine_name()}.compiled"


ESCAPES = Feature("hj_safety.online.warm_up", "warm_up_escapes", 260)
PROOFS = Feature("hj_safety.online.warm_up", "warm_up_proofs", 90)
REGION = Feature("hj_safety.online.warm_up", "warm_up_region", 100)
GAME = Feature("hj_safety.online.warm_up", "warm_up_game", 50)
TRACKING = Feature("hj_safety.monitor.warm_up", "warm_up", 110)
GUARD = Feature("hj_safety.control.warm_up", "warm_up", 130)
DRIVER = Feature("hj_safety.simulation.driver", "warm_up", 30)  # of the simulator
SITE = Feature("hj_safety.online.warm_up", "warm_up_site", 30)  # for a database that has one
WALLS = Feature("hj_safety.control.walls.warm_up", "warm_up_walls", 40)  # the guard among walls
SCANS = Feature("hj_safety.monitor.scan_memory", "warm_up", 20)

ANSWERS = (ESCAPES, PROOFS)  # for `Checker.check` of a scene without `others`
MONITOR = (TRACKING, GUARD)
EVERYTHING = (*ANSWERS, REGION, GAME, *MONITOR)  # that a node on the default database needs
AMONG_WALLS = (SITE, WALLS, SCANS)  # only once there is a site, an occupancy map or a scan
