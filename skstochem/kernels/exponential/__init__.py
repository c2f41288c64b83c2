"""Components whose log-density is linear in a fixed table of statistics of the rows."""
