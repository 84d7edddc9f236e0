"""The passing game, and its value for a car that commits to one side.

Both players move across the road. The car's centre stays from −1 to 1, and accelerates by up to 1.
The other's accelerates by up to `swerve`. After the time `wait` they are abreast for the time
`abreast`. The car wants the least separation during that time to be large, and the other wants it
small. The separation is counted from the other's centre to the car's centre line at its nose or
tail, which lie `lever` times its sideways speed off its centre.

Once a side is chosen, neither gains by watching the other: the car dashes to that edge, and the
other swerves after it. That value has a closed form. The value for a car that may choose late has
none, and is what the tables hold.
"""

import math
from typing import NamedTuple

from hj_safety.jit import kernel
from hj_safety.tables.game.motion import Motion, dash, least_lead, ramp


class Game(NamedTuple):
    """A state of the game with its bounds, in the order of the table's axes. Left is positive."""

    swerve: float
    abreast: float
    wait: float
    speed: float  # the car's
    stop: float  # where the car would come to rest, so the edges bound just this
    other_speed: float
    aim: float  # where the other would coast to by the middle of their time abreast


@kernel()
def dash_to_edge(game: Game, side: float) -> Motion:
    position = game.stop - game.speed * abs(game.speed) / 2
    return dash(position, game.speed, side, 1.0, math.inf, math.inf)


@kernel()
def committed_value(game: Game, lever: float, side: float) -> float:
    """The separation that the car keeps by passing on the left (1) or on the right (−1)."""
    position = game.aim - game.other_speed * (game.wait + game.abreast / 2)
    other = ramp(position, game.other_speed, side * game.swerve, math.inf, 0.0)
    car = dash_to_edge(game, side)
    return least_lead(car, other, side, lever, game.wait, game.wait + game.abreast)


@kernel()
def best_committed_value(game: Game, lever: float) -> float:
    return max(committed_value(game, lever, 1.0), committed_value(game, lever, -1.0))


@kernel()
def advanced(game: Game, accel: float, other_accel: float, dt: float) -> Game:
    """The state after both have held their accelerations for `dt`."""
    speed = game.speed + accel * dt
    position = game.stop - game.speed * abs(game.speed) / 2 + (game.speed + speed) * dt / 2
    aim = game.aim + other_accel * dt * (game.wait + game.abreast / 2 - dt / 2)
    return Game(
        game.swerve,
        game.abreast,
        game.wait - dt,
        speed,
        position + speed * abs(speed) / 2,
        game.other_speed + other_accel * dt,
        aim,
    )
