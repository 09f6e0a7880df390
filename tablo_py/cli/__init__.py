"""Private. The command line: parse arguments, call the public API, print."""

from tablo_py.cli.app import main

__all__ = ["main"]
