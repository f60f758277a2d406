"""Workers, on this machine or on a cluster. A batch gives them files, and a long job chunks."""
