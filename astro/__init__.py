"""Pure mathematics: frames, orbits and rigid bodies, and the base types that every layer shares."""
