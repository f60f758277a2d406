"""Pretrained models: the registry, their weights, and their networks."""
