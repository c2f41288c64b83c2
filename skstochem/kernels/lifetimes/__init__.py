"""Components for values known only to lie between a lower and an upper bound."""
