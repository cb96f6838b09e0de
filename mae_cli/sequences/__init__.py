"""Events, and their readers and writers."""
