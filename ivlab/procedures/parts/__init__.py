"""The base classes and parts that measurements share."""
