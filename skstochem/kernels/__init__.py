"""The numerics of each kind of component: a folder a kind, and what the kinds share."""
