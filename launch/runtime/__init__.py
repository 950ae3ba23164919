"""The two transports that carry a run: Ray actors over ZeroMQ, and one process."""
