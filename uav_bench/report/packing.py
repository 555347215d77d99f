"""Data as the page's script reads it, in `inflated`."""

import base64
import json
import zlib
from typing import Any


def deflated(data: dict[str, Any]) -> str:
    text = json.dumps(data, separators=(",", ":"))
    return base64.b64encode(zlib.compress(text.encode())).decode()
