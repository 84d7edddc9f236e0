"""Feeds a bag's topics to the monitor's inputs."""
