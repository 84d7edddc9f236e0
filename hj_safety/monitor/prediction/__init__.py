"""Where each object will be."""
