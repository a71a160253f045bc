"""The sockets of `afffp join`: plain UDP and zenoh."""
