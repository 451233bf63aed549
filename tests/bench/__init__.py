"""The benchmark. Each module of `sections` has a docstring and `run(bench)`; see `frame.Bench`."""
