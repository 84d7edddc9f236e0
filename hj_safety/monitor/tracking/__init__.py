"""What is known of each object, and of the car, from one list to the next."""
