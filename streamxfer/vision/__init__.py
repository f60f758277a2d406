"""Seeing: the models, optical flow, and the chain that carries a mask through a shot."""
