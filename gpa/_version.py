"""The release, and the version of its seeded results."""

VERSION = "0.1.0"

# Raised, and named in docs/upgrading.md, whenever a seed gives other bits than before.
NUMERICS = 1
