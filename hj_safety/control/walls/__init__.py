"""The plans of a car among walls, which has no lane to stop in. docs/monitor.md explains them.

They are driven by the same rollout and feedback as any other, and meet road users in the same test.

| Module       | Job                                                          |
|--------------|--------------------------------------------------------------|
| `planner.py` | Remembers the committed stop, and answers the guard          |
| `choice.py`  | Lets a command pass, or says which to send                   |
| `search.py`  | Looks for the best stop                                      |
| `stops.py`   | A stop, and how it fares                                     |
| `descent.py` | The line along which a site's table would stop the car       |
| `gaps.py`    | The room that a trajectory keeps from all that stands        |
| `way_on.py`  | Whether the car can drive on from where it has stopped       |
"""
