"""The base types that every layer shares: errors, sections, arrays, kernels, draws, the clock and snapshots."""
