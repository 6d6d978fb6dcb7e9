"""What people read: the report, progress and tables."""
