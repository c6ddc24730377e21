"""jarima and its peers on the same series in one run: `python -m benchmarks.speed --help`."""
