"""The only place that opens video, pictures and cameras."""
