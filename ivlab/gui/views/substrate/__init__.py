"""The Substrate view: the pixels of one substrate side by side."""
