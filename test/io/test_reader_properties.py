"""Whatever it is given, the reader returns a scene or one line of InputError."""

import copy
import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from hj_safety import InputError, Scene
from hj_safety.io.scenes import parse_scene, read_scenes, scene_json

pytestmark = pytest.mark.filterwarnings("error")
quick = settings(max_examples=300, deadline=None, derandomize=True, database=None)

FULL = {
    "name": "full",
    "ego": {"x": 0, "y": 1.5, "yaw": 0.1, "speed": 20},
    "vehicle": {"grip": None, "length": 5},
    "road": {"kind": "polygon", "outline": [[-9, -9], [99, -9], [99, 9]], "pose": {"yaw": 1}},
    "obstacles": [
        {"id": 3, "x": 30, "y": 0, "length": 4, "width": 2, "speed": 3},
        {"id": "b", "radius": 1, "path": [[0, 9, 9, 0], [2, 9, 0, -1]]},
    ],
    "target": [{"x": [40, None]}],
    "grid": {"x": [0, 50, 20]},
    "horizon": 3,
}
WORDS = st.sampled_from([*Scene.model_fields, "x", "kind", "curve", "path", "1e3", "1,5", "<<", ""])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | WORDS,
    lambda inner: (
        st.lists(inner, max_size=5) | st.dictionaries(WORDS | st.text(), inner, max_size=4)
    ),
    max_leaves=8,
)
SPLINTERS = st.binary(max_size=4) | st.sampled_from(
    [b"&a ", b"*a", b"<<: ", b"!", b"? ", b"---\n", b"\t", b"[", b"}", b'"\\ud800"', b"%", b"|\n"]
)


def places(data):
    keys = data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ()
    for key in keys:
        yield data, key
        yield from places(data[key])


def assert_sound(entry):
    if isinstance(entry, Scene):
        entry = entry.model_copy(update={"meta": None})
        assert parse_scene(json.loads(scene_json(entry))) == entry
    else:
        assert str(entry.error).isprintable()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@quick
@given(st.data())
def test_any_value_in_any_place(data):
    scene = copy.deepcopy(FULL)
    holder, key = list(places(scene))[data.draw(st.integers(0, len(list(places(FULL))) - 1))]
    holder[key] = data.draw(VALUES)
    try:
        assert_sound(parse_scene(scene))
    except InputError as error:
        message = str(error)
    else:
        return
    assert message.isprintable()


@quick
@given(
    st.sampled_from([".yaml", ".json", ".jsonl"]),
    st.lists(st.tuples(st.integers(0, 450), st.integers(0, 6), SPLINTERS), min_size=1, max_size=3),
)
def test_any_damage_to_a_file(folder, suffix, edits):
    content = (yaml.safe_dump(FULL) if suffix == ".yaml" else json.dumps(FULL)).encode()
    for start, length, splinter in edits:
        content = content[:start] + splinter + content[start + length :]
    (folder / f"a{suffix}").write_bytes(content)
    entries = list(read_scenes(folder / f"a{suffix}"))
    assert entries
    for entry in entries:
        assert_sound(entry)


@quick
@given(st.integers(0, 8), st.integers(0, 2), st.text("abcdefghijklmnopqrstuvwxyz_ ", max_size=2))
def test_a_misspelt_obstacles_is_never_an_empty_road(start, length, letters):
    scene = dict(FULL)
    scene["obstacles"[:start] + letters + "obstacles"[start + length :]] = scene.pop("obstacles")
    try:
        obstacles = parse_scene(scene).obstacles
    except InputError:
        return
    assert len(obstacles) == 2
