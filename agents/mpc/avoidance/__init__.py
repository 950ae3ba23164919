"""Tracking the neighbours, and screening a plan against theirs."""
