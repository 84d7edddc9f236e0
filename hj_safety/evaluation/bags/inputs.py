"""A bag's messages by the input that they feed, and the source of its odometry."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from hj_safety.errors import InputError
from hj_safety.evaluation.bags.odometry import (
    USUAL_BASE_FRAMES,
    Odometry,
    PoseAlone,
    PoseAndTwist,
    TfAlone,
    Twist,
    frames_of_car,
    twist_in,
)
from hj_safety.io.bags.decoding import ENCODINGS, Decoder
from hj_safety.io.bags.files import Raw, Topic
from hj_safety.io.bags.storage import Bag

_UNREADABLE = (InputError, AttributeError, TypeError)  # The last two: a type with other fields.


class BagInputs:
    """`topics` is by input, as `choose_topics` gives it. Raises InputError.

    A pose that `is_guessed`, and was not named by the user, gives way to a tf that moves the car.
    """

    def __init__(
        self,
        bag: Bag,
        topics: dict[str, Topic],
        base_frame: str | None = None,
        *,
        is_guessed: bool = False,
    ) -> None:
        self.bag = bag
        self.topics = topics
        self._base_frame = base_frame and base_frame.lstrip("/")
        self._decoder = lru_cache(64)(Decoder)
        for topic in topics.values():
            if topic.encoding not in ENCODINGS:
                raise InputError(
                    f"{bag.path}: {topic.name} is encoded as {topic.encoding[:40]}; "
                    f"only {' and '.join(ENCODINGS)} are read"
                )
        if base_frame and "odometry" in topics:
            raise InputError(f"--base-frame is not for {topics['odometry'].name}, which names it")
        self._tf_frames = None
        if "pose" in topics and is_guessed:
            self._doubt_the_pose()
        if "odometry" not in topics and "pose" not in self.topics:
            self._tf_frames = self._find_frames_of_car()

    def describe(self) -> str:
        """Which topic feeds which input, for a person."""
        parts = [f"{role} from {topic.name}" for role, topic in self.topics.items()]
        if self._tf_frames:
            base, root = self._tf_frames
            parts.append(f"odometry from the transform of {base} in {root}")
        elif "pose" in self.topics and "twist" not in self.topics:
            parts.append("twist from the changes of the pose")
        return ", ".join(parts)

    def messages(self, roles: Collection[str]) -> Iterator[tuple[str, Raw]]:
        """Of those of the inputs that the bag has, in the order of recording."""
        role_of = {topic.name: role for role, topic in self.topics.items() if role in roles}
        for raw in self.bag.messages(role_of):
            yield role_of[raw.topic.name], raw

    def decoded(self, raw: Raw) -> Any:
        """By the definition that was recorded with it. Raises InputError."""
        return self._decoder(raw.topic._replace(messages=0))(raw.data)

    def odometry_source(self) -> Odometry:
        """A new one, which has a velocity even for the first pose."""
        first = None if {"odometry", "twist"} & set(self.topics) else self.first_odometry()
        return self._source(twist_in(first[1]) if first else None)

    def first_odometry(self) -> tuple[int, Any] | None:
        """When it was recorded in ns, and the message. It is found by reading ahead."""
        source = self._source(first_twist=None)
        for role, raw in self.messages(source.roles):
            with suppress(*_UNREADABLE):
                if (odometry := source.add(role, self.decoded(raw))) is not None:
                    return raw.logged, odometry
        return None

    def _source(self, first_twist: Twist | None) -> Odometry:
        if self._tf_frames:
            return TfAlone(*self._tf_frames, first_twist)
        if "odometry" in self.topics:
            return Odometry()
        if "twist" in self.topics:
            return PoseAndTwist(self._base_frame)
        return PoseAlone(self._base_frame or USUAL_BASE_FRAMES[0], first_twist)

    def _doubt_the_pose(self) -> None:
        """A pose does not say whose it is: it may be a dock's or a lead's. A transform does."""
        name = self.topics["pose"].name
        if not self._tf_places_the_car():
            self.bag.note(f"{name} is taken for the car's pose; name it with --odometry if it is")
            return
        self.bag.note(f"tf moves the car, so {name} is not used; to use it, give --odometry {name}")
        self.topics = {
            role: it for role, it in self.topics.items() if role not in PoseAndTwist.roles
        }

    def _tf_places_the_car(self) -> bool:
        """False too if only the pose places it in `map`, where the obstacles may be."""
        with suppress(*_UNREADABLE, StopIteration):
            _, root = self._find_frames_of_car()
            _, raw = next(self.messages(("pose",)))
            return root == "map" or self.decoded(raw).header.frame_id.lstrip("/") != "map"
        return False

    def _find_frames_of_car(self) -> tuple[str, str]:
        def transforms() -> Iterator[tuple[str, Any]]:
            for role, raw in self.messages(TfAlone.roles):
                with suppress(InputError):
                    yield role, self.decoded(raw)

        try:
            return frames_of_car(transforms(), self._base_frame)
        except _UNREADABLE as error:
            raise InputError(f"{self.bag.path}: {error}") from None
