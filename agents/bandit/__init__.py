"""Neubauer and Swartwout, "Controlling Swarms of Bandit Inspector Spacecraft"."""
