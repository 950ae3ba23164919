"""From a scenario to a finished run: the command line, the driver and the Ray runtime."""
