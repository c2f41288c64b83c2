"""From what users pass to checked rows, typed settings and a problem for the search."""
