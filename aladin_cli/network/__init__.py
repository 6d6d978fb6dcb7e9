"""Who shares which coupling rows, and every message between subproblems."""
