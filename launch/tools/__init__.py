"""Ground tools that plan or design without flying."""
