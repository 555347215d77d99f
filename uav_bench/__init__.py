"""What compares: the command line, suites, the runner and its report."""

__all__: list[str] = []
