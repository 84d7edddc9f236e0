"""Decides. With `model`, this is all the code that a verdict rests on."""
