"""Pictures and clips that are measured once: a reference, or a fixed source."""
