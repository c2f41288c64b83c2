"""One extra component of another kind, behind the ordinary ones."""
