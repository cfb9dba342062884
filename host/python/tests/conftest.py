import json
import os
import subprocess

import numpy as np
import pytest


@pytest.fixture
def command():
    """Runs the command that GLAUBER names, and returns its JSON."""

    def run(*words):
        line = [os.environ.get("GLAUBER", "glauber"), *map(str, words), "--json"]
        return json.loads(subprocess.run(line, capture_output=True, check=True).stdout)

    return run


@pytest.fixture
def matrix():
    """Small whole couplings, with fields on the diagonal."""
    upper = np.triu(np.random.default_rng(1).integers(0, 6, (9, 9)))
    return upper + np.triu(upper, 1).T
