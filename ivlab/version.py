"""The version of ivlab."""

__version__ = "0.3.0"
