"""Practicals: the windows and lamps of a town, which a night switches on. They are found, and then followed."""
