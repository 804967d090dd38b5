"""The release, and the version of its seeded results."""

VERSION = "0.3.0"

# The latest version of seeded results. Every one from 1 up can be run; see docs/upgrading.md.
NUMERICS = 3
