"""What every test runs under: no screen, one thread a library, and repeatable property tests."""

import os
import signal

from hypothesis import HealthCheck, settings

# These are read at import, so they are set before any test imports NumPy or pygame.
os.environ.update(SDL_VIDEODRIVER="dummy", SDL_AUDIODRIVER="dummy", MPLBACKEND="Agg")
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

# A shell's background job ignores Ctrl-C, and the commands that we interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# No deadlines, as the first example may have to compile a kernel.
_untimed = settings(deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("quick", _untimed, max_examples=50, derandomize=True)
settings.register_profile("thorough", _untimed, max_examples=2000, derandomize=False)
settings.load_profile("quick")  # `pytest --hypothesis-profile thorough` overrides it
