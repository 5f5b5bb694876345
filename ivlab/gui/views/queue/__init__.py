"""The Queue view: the measurements that wait for their turn."""
