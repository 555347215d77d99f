"""One module a command: a dataclass `Command`, whose fields are its flags, with a `run` method."""
