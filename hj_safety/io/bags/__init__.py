"""The storage files of ROS bags, and the messages in them."""
