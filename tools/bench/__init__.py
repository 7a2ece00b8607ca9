"""Times the package beside its peers: `python -m tools.bench [ROW ...]`, from the root of the repository."""
