"""The monitor's parameters, and the files that set them."""
