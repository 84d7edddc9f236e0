"""The shipped scenes and parameter files, by name, wherever the package is installed."""

from pathlib import Path

from hj_safety.paths import shipped

DEMO_SCENE = "track/vehicles/car.yaml"
_SUFFIXES = (".yaml", ".yml", ".json", ".jsonl", ".ndjson")


def find_example(name: str | Path, folder: str = "examples") -> Path:
    """The path itself if it exists, else the file or folder of that name in a shipped folder."""
    example = shipped(folder) / name
    return example if not Path(name).exists() and example.exists() else Path(name)


def scene_files(name: str | Path) -> list[Path]:
    """A file, or the scene files in a folder."""
    path = find_example(name)
    if not path.is_dir():
        return [path]
    return sorted(it for it in path.iterdir() if it.suffix.lower() in _SUFFIXES) or [path]
