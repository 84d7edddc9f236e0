"""What the gate needs among walls: kernels of their own, and the sites of its own database."""

from pathlib import Path

from hj_safety.control.guidance import Guidance
from hj_safety.control.walls.warm_up import warm_up_walls
from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.paths import default_tables
from hj_safety.ros.diagnostics import SiteUse
from hj_safety.ros.late_kernels import LateKernels
from hj_safety.tables.database import load_sites
from hj_safety.tables.site.lookup import NO_SITE
from hj_safety.tables.site.matching import Sites


class GateWalls:
    """A site only rates plans, so a gate that lacks one still guards. `site_use` then says so."""

    def __init__(self, tables: str, among_walls: bool) -> None:
        """`tables` is empty for the default database, which need not exist."""
        path = Path(tables or default_tables())
        self._sites, self._why_not = Sites(()), f"{path} does not hold it"
        try:
            self._sites = Sites(load_sites(path))
        except (InputError, ValueError) as error:
            self._why_not = str(error)
        self.site_use: SiteUse | None = None  # None while the guidance names no site
        self._kernels = LateKernels(warm_up_walls, "the gate's kernels for walls")
        if among_walls or self._sites:
            self._kernels.load()

    def completed(self, guidance: Guidance) -> Guidance:
        """With the site that it names. Raises InputError while its kernels are being loaded."""
        if guidance.refusal:
            return guidance
        if guidance.among_walls:
            self._kernels.require()
        if not (key := guidance.site_key):
            self.site_use = None
            return guidance
        site = self._sites.by_key(key, guidance.road_frame)
        self.site_use = SiteUse(f"the site {printable(key)} is used")
        if site is NO_SITE:
            lack = f"the gate guards without the site {key}, since {self._why_not}"
            remedy = "give it the safety node's tables"
            self.site_use = SiteUse(printable(f"{lack}; {remedy}"), is_amiss=True)
        return guidance._replace(site=site)
