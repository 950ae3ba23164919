"""The benchmarks of `orbswarm bench`. Each measures its ratios within one run."""
