"""Keeps the node's map in memory, so that no status waits for a file."""

from hj_safety.errors import InputError
from hj_safety.io.maps.local import pin_map, unpin_maps
from hj_safety.model.roads import MapRoad
from hj_safety.monitor.prediction.bends import Bends
from hj_safety.monitor.settings.parameters import Settings


class MapHolder:
    """A map is read once. A change to its file has no effect until it has been released."""

    def __init__(self) -> None:
        self._refused: tuple[MapRoad, InputError] | None = None

    def load(self, settings: Settings) -> None:
        """Read and index the settings' map, if they name one. Any thread may call it.

        Raises InputError. A map that was just refused is not read again to say so.
        """
        road = settings.scene.road
        if isinstance(road, MapRoad):
            if self._refused is not None and self._refused[0] == road:
                raise self._refused[1]
            try:
                pin_map(road)
            except InputError as error:
                self._refused = road, error
                raise
        if settings.predict_along_road:
            Bends().prepare(road)

    def keep_only(self, settings: Settings | None) -> None:
        """Release every map but that of the settings, and forget any refusal."""
        self._refused = None
        road = None if settings is None else settings.scene.road
        unpin_maps(but=road if isinstance(road, MapRoad) else None)
