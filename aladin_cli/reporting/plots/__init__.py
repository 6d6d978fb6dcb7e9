"""Pictures of results. Only `drawing` imports matplotlib; the other modules choose what to show."""
