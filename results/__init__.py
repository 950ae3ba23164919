"""The run folder: writing it, reading it, and what is made from it."""
