import pytest

from hj_safety.model.roads import MapRoad


@pytest.fixture
def saved(tmp_path):
    """Writes a map's text, and returns the road that names it."""

    def saved(text, name="map.osm", **keys):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return MapRoad(file=str(path), **keys)

    return saved
