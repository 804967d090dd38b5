"""Rewrites the digests behind `gpa verify`. Existing ones may change only with gpa.NUMERICS."""

import json

from gpa.methods.digests import DIGESTS, compute_digests

if __name__ == "__main__":
    DIGESTS.write_text(json.dumps(compute_digests(), indent=1) + "\n")
