"""The `auto` of numerics 1. It is frozen: released results and checkpoints depend on every step."""
