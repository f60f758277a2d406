"""Sheets and plots."""
