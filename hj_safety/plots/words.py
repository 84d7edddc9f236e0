"""Numbers and names as a report writes them."""

from typing import NamedTuple

from hj_safety.io.text.encoding import printable

KMH = 3.6  # km/h in one m/s


class Share(NamedTuple):
    """One bar of a chart, or one part of a bar."""

    label: str
    number: int
    tone: str  # "good", "fair", "bad", "open" or "plain"; each has a colour and a pattern


def number(value: float | None, decimals: int = 0) -> str:
    return "–" if value is None else f"{value:,.{decimals}f}"


def counted(count: int, one: str, many: str = "") -> str:
    """Such as "no drive", "1 drive" or "1,200 drives"."""
    return f"{count:,} {many or f'{one}s'}" if count > 1 else f"{count or 'no'} {one}"


def speed(metres_per_second: float) -> str:
    """The player's script writes speeds in the same way."""
    kmh = KMH * metres_per_second
    return f"{kmh:.{int(0 < round(kmh, 1) < 10)}f} km/h"


def distance(km: float) -> str:
    return f"{1000 * km:.0f} m" if km < 1 else f"{km:,.1f} km"


def duration(hours: float) -> str:
    if hours >= 1:
        return f"{hours:,.1f} hours"
    return f"{60 * hours:.1f} minutes" if hours >= 1 / 30 else f"{3600 * hours:.1f} s"


def shortened(name: object, most: int = 60) -> str:
    """It keeps more of its end, where the names of a folder's files differ."""
    text = printable(name)
    return text if len(text) <= most else f"{text[: most // 3]}…{text[most // 3 + 1 - most :]}"
