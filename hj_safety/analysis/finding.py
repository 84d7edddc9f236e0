"""What the analysis says of one collision or near miss."""

from dataclasses import dataclass, field, fields
from typing import Any

from hj_safety.evaluation.playback import Playback

_OWN = ("caveats", "playback")  # for what `analyse` prints and draws, and not public


@dataclass(frozen=True)
class Finding:
    """docs/analyse.md defines each field. All times but `time` are in s before it."""

    drive: str
    time: float  # s on the drive's clock: of the first contact, or of the nearest approach
    other: str
    collision: bool
    impact_speed: float | None  # m/s at which the two close; None for a near miss
    distance: float  # m between the two at `time`
    speed: float  # m/s of the car at `time`

    # With the recorded future:
    last_brake: float | None
    last_escape: float | None
    unavoidable_from: float | None

    # Knowing only the past:
    prevented: bool | None  # None for a near miss, and if the loop could not be run
    shield_from: float | None  # when the shield first changed a command
    shield_impact_speed: float | None  # m/s, if the car hit something behind the shield too

    reason: str = ""  # the above in a few sentences, for a person

    caveats: str = field(default="", repr=False)  # the sentences of `reason` after its answers
    playback: Playback | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `hj-safety analyse --json` prints."""
        return {it.name: getattr(self, it.name) for it in fields(self) if it.name not in _OWN}

    def severity(self) -> tuple[float, float]:
        """Greater is worse. Any collision is worse than any near miss."""
        return (1, self.impact_speed or 0.0) if self.collision else (0, -self.distance)
