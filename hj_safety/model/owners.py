"""The owner of a hazard, as one number: an obstacle's index in the scene, or one after them all."""

from enum import IntEnum

from hj_safety.model.scene import Scene


class Fixed(IntEnum):
    """What never moves and is no obstacle, counted from the number of the scene's obstacles."""

    ROAD = 0  # all that is beside the road
    SCAN = 1  # what the scan hits
    UNSEEN = 2  # the ground that the scan has not seen, in a scene with no road

    @property
    def cause(self) -> str:
        """Its name in a status."""
        return self.name.lower()

    @property
    def label(self) -> str:
        """Its name in a sentence."""
        return ("the road's edge", "what the scan hits", "the ground unseen by the scan")[self]

    def owner_in(self, scene: Scene) -> int:
        return len(scene.obstacles) + self


def fixed_of(scene: Scene, owner: int) -> Fixed | None:
    """None for an obstacle. What is nobody's is put down to the road."""
    if 0 <= owner < len(scene.obstacles):
        return None
    return Fixed(max(owner - len(scene.obstacles), 0))
