"""From a scenario's keys and files to what the world, the bus and each spacecraft are built from."""
