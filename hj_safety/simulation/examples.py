"""The shipped scenes, by name, wherever the package is installed."""

from pathlib import Path

from hj_safety.paths import shipped

DEMO_SCENE = "track/stationary_car.yaml"
_SUFFIXES = (".yaml", ".yml", ".json", ".jsonl", ".ndjson")


def find_example(name: str | Path) -> Path:
    """The path itself if it exists, else the file or folder of that name among the examples."""
    example = shipped("examples") / name
    return example if not Path(name).exists() and example.exists() else Path(name)


def scene_files(name: str | Path) -> list[Path]:
    """A file, or the scene files in a folder."""
    path = find_example(name)
    if not path.is_dir():
        return [path]
    return sorted(it for it in path.iterdir() if it.suffix.lower() in _SUFFIXES) or [path]
