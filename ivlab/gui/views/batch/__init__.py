"""The Batch view: the list of samples, their pixels and the protocol."""
