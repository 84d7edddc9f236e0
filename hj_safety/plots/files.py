"""The names under which pictures can be saved. This loads no plotting library."""

from pathlib import Path

from hj_safety.errors import InputError

_STILLS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def require_picture_path(path: Path | None) -> None:
    """Refuse a picture that could not be saved, before the work that it would show."""
    if path is None:
        return
    if path.suffix.lower() not in _STILLS:
        raise InputError(f"{path}: a picture's name must end in .png, .svg, .pdf or .jpg")
    path.parent.mkdir(parents=True, exist_ok=True)


def require_plot_path(path: Path) -> None:
    """Refuse a file that could not be saved, before the run that it would show."""
    if path.suffix.lower() not in (".gif", *_STILLS):
        raise InputError(f"{path}: must end in .gif for an animation, or .png, .svg, .pdf or .jpg")
    path.parent.mkdir(parents=True, exist_ok=True)
