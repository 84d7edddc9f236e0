"""The safe region: the margin of many states of the car in one scene. See docs/method.md."""
