"""Group testing when each item has its own risk."""

__version__ = "0.1.0"
