"""Text that Python's own codecs wrote is read back as it was, however short or odd it is."""

import json
import random

import pytest

from hj_safety import InputError, load_scene
from hj_safety.io.text.encoding import MAX_CHARACTERS, read_lines, read_text

WESTERN = ["Straße", "Überholen", "café", "Ærø", "30°", "°°°", "±0.5 m/s²", "€", "“so”", "Señal"]
WESTERN += ["São João", "Œuvre", "µ", "é", "ÀÉÎÕÜ", "a – b", "½", "so\xadft", "coding: cp850"]
WORLDWIDE = [*WESTERN, "十字路口", "一上", "交差点", "교차로", "ｶﾀｶﾅ", "Перекрёсток", "Δψ", "Łódź"]
WORLDWIDE += ["تقاطع", "ทางแยก", "🚗", "🚗💥🚶\u200d♀️", "→", "═══════", "\u200b", "Ã©"]
WIDE = ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]
ENCODINGS = ["utf-8", "utf-8-sig", "cp1252", *WIDE]


def some_text(chance, words):
    name = " ".join(chance.choices(words, k=chance.choice([1, 1, 2, 5, 40])))
    rows = [{"x": chance.random(), "y": 1, "radius": 1}] * chance.choice([0, 0, 1, 5, 200])
    obstacles = "obstacles:\n" + "".join(f"  - {it}\n" for it in rows)
    scene = {"name": name, "obstacles": rows}
    return chance.choice(
        [
            f"name: {name}\n",
            f"name: {name}\n{obstacles}",
            f"{obstacles}name: {name}",
            f"# {name}\n{obstacles}",
            f"#{name}\n{obstacles}",
            f"\n{'#' * chance.randrange(80)}\n/**:\n  ros__parameters:\n    rate: 4.0  # {name}\n",
            json.dumps(scene, ensure_ascii=False, indent=chance.choice([None, 2])),
        ]
    )


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_file_is_read_as_it_was_written(tmp_path, caplog, encoding):
    chance = random.Random(encoding)
    for k in range(300):
        path = tmp_path / f"{k}.yaml"
        text = some_text(chance, WESTERN if encoding == "cp1252" else WORLDWIDE)
        path.write_bytes(text.replace("\n", chance.choice(["\n", "\r\n", "\r"])).encode(encoding))
        caplog.clear()
        assert read_text(path) == text
        assert len(caplog.messages) == (encoding == "cp1252" and not text.isascii())


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_lines_are_read_as_they_were_written(tmp_path, encoding):
    chance, path = random.Random(encoding), tmp_path / "scenes.jsonl"
    words = WESTERN if encoding == "cp1252" else WORLDWIDE
    lines = [json.dumps({chance.choice(words): it}, ensure_ascii=False) for it in words * 5]
    path.write_bytes("\r\n\r\n".join(lines).encode(encoding))
    assert list(read_lines(path)) == [(2 * k + 1, it) for k, it in enumerate(lines)]


def test_valid_utf_8_is_always_read_as_utf_8(tmp_path, caplog):
    chance = random.Random(0)
    ranges = [(0x20, 0x7F), (0x80, 0x250), (0x250, 0xD800), (0xE000, 0xFEFF), (0x10000, 0x110000)]
    for k in range(1000):
        path = tmp_path / f"{k}.yaml"
        kinds = chance.choices(ranges, k=chance.randint(1, 12))
        text = "".join(chr(chance.randrange(*it)) for it in kinds)
        path.write_bytes(text.encode())
        assert read_text(path) == text
    assert caplog.messages == []


def test_each_line_of_a_joined_file_keeps_its_own_encoding(tmp_path, caplog):
    line, path = '{"name": "Straße"}', tmp_path / "joined.jsonl"
    parts = [f"{line}\n".encode(it) for it in ("utf-8", "cp1252", "utf-8-sig", "cp1252")]
    path.write_bytes(b"".join(parts) + b"\x1a")
    assert [text for _, text in read_lines(path)] == [line] * 4
    assert len(caplog.messages) == 1


@pytest.mark.parametrize("encoding", ["utf-16", "utf-32", "cp1252"])
def test_the_limit_on_size_counts_characters(tmp_path, encoding):
    text, path = "#" * (MAX_CHARACTERS - 1) + "é", tmp_path / "large.yaml"
    path.write_bytes(text.encode(encoding))
    assert read_text(path) == text
    path.write_bytes(f"{text}#".encode(encoding))
    with pytest.raises(InputError, match="limit of 8 MB"):
        read_text(path)


@pytest.mark.parametrize("encoding", WIDE)
def test_a_file_that_is_cut_off_inside_a_character_is_refused(tmp_path, encoding):
    scene = '{"name": "Straße", "ego": {"x": 0, "y": 0, "speed": 1}} '
    for path in (tmp_path / "cut.yaml", tmp_path / "cut.jsonl"):
        path.write_bytes(scene.encode(encoding)[:-1])
        with pytest.raises(InputError, match="is not text"):
            load_scene(path)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_later_line_with_no_mark_may_start_with_any_letter(tmp_path, encoding):
    (tmp_path / "lines").write_bytes("{}\n\n一x\n".encode(encoding))
    assert list(read_lines(tmp_path / "lines")) == [(1, "{}"), (3, "一x")]
