"""What is built on the method in `hml_reference`. Import from the submodules."""

import sys

from hml_tools._old_addresses import OldAddresses

sys.meta_path.append(OldAddresses())


def __getattr__(name: str) -> str:
    """Supply `__version__` only when asked, so that the command can catch Ctrl-C while it loads."""
    if name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from hml_reference import __version__

    return __version__
