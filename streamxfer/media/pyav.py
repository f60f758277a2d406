"""Where PyAV 18 and 19 differ."""

import warnings
from typing import Any

import av

# For `av.open`. PyAV 19 always escapes the bytes of a tag that are not UTF-8, and has no such argument.
DAMAGED_TAGS: dict[str, Any] = {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}

# We pass options that only some formats have, and check a user's own ourselves.
if _unused := getattr(av, "UnusedOptionWarning", None):
    warnings.filterwarnings("ignore", category=_unused, module=r"streamxfer\.")
