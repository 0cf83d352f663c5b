"""A Hypothesis strategy that garbles a sound text file."""

from hypothesis import strategies as st

_JUNK = [b"", b"\n", b" ", b",", b";", b"\t", b'"', b"#", b"-", b"0", b"\0", b"\xff", b"x", b"."]
_NUMBERS = [b" nan ", b" inf ", b" 1e300 ", b"e39", b" -1 ", b"99999999999999999999"]


@st.composite
def garbled(draw, content):
    """Replace a few stretches with junk or extreme numbers. A long one cuts the end off."""
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(content)))
        length = draw(st.sampled_from([0, 0, 1, 1, 2, 7, len(content)]))
        content = content[:at] + draw(st.sampled_from(_JUNK + _NUMBERS)) + content[at + length :]
    return content
