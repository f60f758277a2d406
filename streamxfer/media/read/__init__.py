"""Readers: video, images and cameras."""
