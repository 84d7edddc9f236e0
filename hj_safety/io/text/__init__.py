"""From a file as someone saved it to a validated record, or to a message with place and cause."""
