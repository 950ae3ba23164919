"""The convex problem of one iteration, and its solvers. Nothing here knows of neighbours or orbits."""
