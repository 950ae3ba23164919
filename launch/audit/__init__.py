"""Evidence that a law is decentralized."""
