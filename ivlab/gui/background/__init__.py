"""Work that goes on behind the views: threads, the queue and the list of run files."""
