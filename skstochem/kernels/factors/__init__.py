"""Factor analysers, at a cost linear in the columns."""
