"""The passing game, in which the other road user is a second player. See docs/method.md."""
