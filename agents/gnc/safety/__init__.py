"""The safety filter, which keeps any law from colliding."""
