"""Mathematics only: frames, orbits, relative motion and rigid bodies."""
