"""The rate of turn that takes the car to an offset from its lane about as soon as it can."""

import math

from hj_safety.escape.region.motion import Chassis, Handling, speed_midway, turn_response
from hj_safety.escape.region.surroundings import Pose, Step
from hj_safety.escape.region.wide import Wide, spread, where
from hj_safety.jit import kernel
from hj_safety.model.motion import clip

_STEEPEST = 0.7  # rad from the road's direction, in a sidestep
_EASING = 0.9  # the share of its steering with which a sidestep plans to end
_LEAST_LEFT = 0.1  # the share of it that is counted on in a bend that takes it all


@kernel(forceinline=True)
def turn_towards(
    car: Handling, pose: Pose, chassis: Chassis, offset: Wide, effort: Wide, bend: Wide, step: Step
) -> Wide:
    """Within the car's limits, along a lane that turns at the rate `bend`.

    1. Find where the present motion leads before the steering can change it.
    2. Close the distance d that is then left at the greatest sideways speed w that can still be
       taken back. With the sideways acceleration A, which takes a time T to act, w²/2A + w T = d.
    3. Turn to the heading that gives w, no faster than the steering can be unwound in time.

    `effort` limits the turn into a sidestep. The turn out of it may take all the grip.
    """
    speed = speed_midway(pose, chassis, step)
    per_speed = 1 / speed
    sine = pose.sin * pose.lane_cos - pose.cos * pose.lane_sin
    askew = sine * (1 + sine * sine * (1 / 6))
    by_geometry = min(speed * car.tightest, car.max_yaw_rate)
    limit = min(by_geometry, car.grip * per_speed)

    lead, still_to_turn, slew = spread(0.5 * step.duration), spread(0.0), spread(0.0)
    acts_after = 0.5 * car.half_length * per_speed  # The nose swings out beyond the centre.
    if car.single_track:
        slew, delay = turn_response(car, speed)
        per_slew, turning = per_speed * (1 / car.steering), chassis.turn - bend
        lead = max(abs(turning) * per_slew + delay, step.duration)
        still_to_turn = 0.5 * turning * lead
        acts_after += 0.5 * limit * per_slew
    to_go = offset - pose.sidestep - speed * lead * (askew + still_to_turn * (2 / 3))

    easing = _EASING * speed * max(limit + math.copysign(1.0, to_go) * bend, _LEAST_LEFT * limit)
    lost = easing * acts_after
    closing = math.sqrt(lost * lost + 2 * easing * abs(to_go)) - lost
    closing = min(closing, abs(to_go) * step.per_duration)
    heading = where(offset == 0, 0.0, math.copysign(min(closing * per_speed, _STEEPEST), to_go))

    error = heading - askew - still_to_turn
    turn = abs(error) * step.per_duration
    if car.single_track:
        turn = min(turn, math.sqrt(2 * slew * abs(error)))
    most = where(heading * error < 0, limit, min(limit, effort * car.grip * per_speed))
    return clip(math.copysign(turn, error) + bend, -most, most)
