"""The radio, and the sockets between a run's processes."""
