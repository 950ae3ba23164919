"""Starting, driving, checkpointing and resuming runs."""
