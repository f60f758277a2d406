"""The reflection compositor."""
