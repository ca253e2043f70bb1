"""A .npy header that Python cannot parse is refused in words."""

import pytest

from hml_tools.reading import npy


def test_a_deeply_nested_header_is_damaged() -> None:
    text = b"-" * 4000 + b"1"
    with pytest.raises(ValueError, match="header is damaged"):
        npy.header(npy.MAGIC + b"\1\0" + len(text).to_bytes(2, "little") + text)
