# Whether a collision is still avoidable. Only AVOIDABLE promises an escape.
# Act on `action`, and treat silence as ACTION_STOP.

uint8 UNKNOWN=0
uint8 AVOIDABLE=1
uint8 UNAVOIDABLE=2

uint8 ACTION_STOP=0    # the input cannot be trusted, and there is no trajectory
uint8 ACTION_NONE=1
uint8 ACTION_WARN=2
uint8 ACTION_ESCAPE=3  # follow the trajectory now

std_msgs/Header header  # the instant that the verdict is about
uint8 verdict
string reason           # a sentence for a person
bool input_valid        # false: nothing was checked, and the reason says what was refused
string source           # table, solve, search or geometry; empty if nothing was checked
string obstacle_id      # the deciding obstacle's id, or its index if it has none; or empty

# A figure that does not apply is NaN.
float64 margin          # m, the tables' estimate of the best clearance; positive is safe
float64 clearance       # m, certified lower bound on the escape's distance to everything
float64 min_time        # s, least time to be out of danger, or to reach the target
float64 time_to_react   # s after the stamp for which speed and lane, or route, may be held
float64 impact_speed    # m/s, if the least harmful manoeuvre makes contact
float64 compute_ms      # ms spent on the check

uint8 action            # what to do; it rises at once, and falls only after a quiet while
string[] assumes        # those of "yielding", "tolerance", "verge" and "skin" on which the verdict rests

float64 time_to_collision  # s after the stamp until the held course touches something
float64 time_to_brake      # s for which it may be held with braking alone still an escape

# What the action is for: an obstacle's id, or its index if it has none; "road" for the road's
# edge; "input" with ACTION_STOP, or if the scene is too much work. Empty with ACTION_NONE.
string cause

float64 worst_case_margin  # m that the car can keep whatever one road user does within `others`

# ms from the arrival of the obstacles, or of a service's request, to the first answer about them.
# It counts waiting, reading and the check. Later statuses about the same list repeat it.
float64 response_ms
