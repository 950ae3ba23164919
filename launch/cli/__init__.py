"""The commands and the terminal. Nothing else imports this package."""

from .app import main

__all__ = ["main"]
