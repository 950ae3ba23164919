"""A simulator for decentralized spacecraft swarms."""
