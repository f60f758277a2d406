"""The command line: it parses, calls and prints. Commands import their work late, so that help is quick."""

from streamxfer.cli.process import main

__all__ = ["main"]
