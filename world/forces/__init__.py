"""What pushes on a spacecraft besides its thrusters and the gravity that `astro.motion` has."""
