"""The shared channel: who may send when, and what each radio then hears."""
