"""The pretrained model: its weights, its network, and the heads that tell sky and faces from its features."""
