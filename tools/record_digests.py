"""Rewrites the digests that `gpa verify` has for the latest numerics, which must be unreleased."""

import json

from gpa import NUMERICS
from gpa.methods.digests import compute_digests, digests_file, stored_digests

if __name__ == "__main__":
    earlier = {
        name: d for version in range(1, NUMERICS) for name, d in stored_digests(version).items()
    }
    new = {name: d for name, d in compute_digests(NUMERICS).items() if earlier.get(name) != d}
    digests_file(NUMERICS).write_text(json.dumps(new, indent=1) + "\n")
