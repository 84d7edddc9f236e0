# What the gate did with one command, and why. While it rules on none, the last is repeated.

uint8 STOPPING=0
uint8 PASSING=1
uint8 LIMITING=2
uint8 ESCAPING=3

std_msgs/Header header  # only its stamp is used
bool acting             # false: it only reports, and the mode is what it would have done
bool latched            # true: it holds a stop until ~/reset is called
uint8 mode
bool intervenes         # true unless it is passing, or holds a car that stands and has no driver
string cause            # an obstacle's id, "road", or "input" for a fault; empty while passing
string reason           # a sentence for a person

CommandFields wanted
CommandFields sent
