"""The version of ivlab."""

__version__ = "0.2.0"
