"""`hml vectors`: write the test vectors."""

import json
from argparse import Namespace

from hml_tools.cli.console import deliver
from hml_tools.vectors import vectors


def run(settings: Namespace) -> int:
    """Work out the vectors and write them."""
    deliver(settings.output, lambda progress: [json.dumps(vectors(), indent=1), "\n"])
    return 0
