"""Where a step applies."""
