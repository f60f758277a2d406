"""Many files with one look: a plan first, then workers on this machine or on a cluster."""
