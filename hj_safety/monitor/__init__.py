"""Streams to answers, with no ROS. A message is any object that has the message's fields."""
