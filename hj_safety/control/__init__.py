"""Stands between a driver and the car. docs/monitor.md explains the design.

The car always has one committed plan. A command passes if some plan still works after it.

| Module            | Job                                                          |
|-------------------|--------------------------------------------------------------|
| `guard.py`        | Rules on each command                                        |
| `planner.py`      | Remembers the committed plan                                 |
| `choice.py`       | Lets a command pass, or says which to send                   |
| `crawling.py`     | Rules on backing away, and on a slow robot's twists          |
| `crawl.py`        | Their test; `crawl_rollout.py` drives them                   |
| `latch.py`        | Holds a stop until it is reset                               |
| `patience.py`     | How long stepping in may be put off                          |
| `search.py`       | Finds the best plan, and the nearest command that passes     |
| `order.py`        | The one order of plans                                       |
| `outcome.py`      | The one test: what a trajectory meets                        |
| `excuses.py`      | The contacts that can yet be averted                         |
| `rollout.py`      | Drives a plan through the commands that have yet to act      |
| `controller.py`   | The feedback, which a rollout and the real car share         |
| `actuators.py`    | What was sent, and how late the car follows it               |
| `surroundings.py` | The road and the futures that a plan must clear              |
| `walls/`          | The plans of a car that has walls and no lane                |
"""
