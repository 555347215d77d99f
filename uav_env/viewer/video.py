"""Frames to a GIF or an MP4, through the FFmpeg that imageio-ffmpeg brings."""

import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import imageio_ffmpeg

from uav_env.base.arrays import Array
from uav_env.base.errors import is_closed_pipe

HOLD_S = 2  # the last frame has the result, so it stays for a while

# One palette and no dithering: only the pixels that change are then stored, and a GIF stays small.
_PALETTE = "split[a][b];[a]palettegen=max_colors=128[p];[b][p]paletteuse=dither=none"
# Slide programs want the common frame rate and pixel format, and guess the colours unless told.
_SLIDES = f"tpad=stop_mode=clone:stop_duration={HOLD_S},fps=30,scale=out_color_matrix=bt709"
ENCODINGS = {
    ".gif": f"-vf {_PALETTE} -final_delay {100 * HOLD_S} -f gif",
    ".mp4": f"-vf {_SLIDES} -c:v libx264 -preset veryfast -crf 18 -pix_fmt yuv420p "
    "-colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 -movflags +faststart -f mp4",
}


def encode(
    frames: Iterable[Array], size: tuple[int, int], fps: float, path: Path, suffix: str
) -> None:
    """Write `path` in the format of `suffix`, or raise OSError with FFmpeg's message."""
    try:
        program = imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError as error:
        raise OSError(str(error)) from None
    source = f"-v error -f rawvideo -pix_fmt rgb24 -s {size[0]}x{size[1]} -r {fps:.6f} -i -"
    command = [program, *source.split(), *ENCODINGS[suffix].split(), f"file:{path}"]
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log)
        assert process.stdin is not None
        try:
            with process.stdin:
                for frame in frames:
                    process.stdin.write(frame.data)
        except BaseException as error:
            if not is_closed_pipe(error):  # if it is, the log says why
                process.kill()
                raise
        finally:
            status = process.wait()
        if status:
            log.seek(0)
            words = log.read().decode(errors="replace").strip().partition("\n")[0]
            raise OSError(f"FFmpeg failed: {words or f'exit status {status}'}")
