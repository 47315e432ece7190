"""The `geotools` command."""

from geotools.cli.app import main

__all__ = ["main"]
