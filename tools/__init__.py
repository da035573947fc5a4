"""Training, evaluation and benchmarks. None of it is installed with the daemon."""
