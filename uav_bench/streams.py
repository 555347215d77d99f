"""Standard output and error that survive a closed pipe or a narrow encoding."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO, cast


class SafeStream:
    """A stream that escapes what its encoding lacks, and goes quiet once its reader has gone."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self.reader_left = stream, False

    def write(self, text: str) -> int:
        with self._ignoring_closed_pipe():
            try:
                self._stream.write(text)
            except UnicodeEncodeError:  # such as a pipe on Windows, in cp1252
                encoding = self._stream.encoding
                self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        return len(text)

    def flush(self) -> None:
        with self._ignoring_closed_pipe():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextlib.contextmanager
    def _ignoring_closed_pipe(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            from uav_env.base.errors import is_closed_pipe  # late, so that --help loads no NumPy

            if not is_closed_pipe(error):
                raise
            self.reader_left = True
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


@contextlib.contextmanager
def safe_streams() -> Iterator[SafeStream]:
    """Wrap both streams in a `SafeStream`, and yield standard output."""
    output, errors = SafeStream(sys.stdout), SafeStream(sys.stderr)
    with (
        contextlib.redirect_stdout(cast(TextIO, output)),
        contextlib.redirect_stderr(cast(TextIO, errors)),
    ):
        try:
            yield output
        finally:
            output.flush()
            errors.flush()
