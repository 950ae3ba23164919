"""The truth: dynamics, thrusters, sensors and the separation monitor."""
