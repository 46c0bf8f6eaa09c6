import pytest

from labctl.files.units import parse_bandwidth, parse_duration, parse_share


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (parse_duration, "150ms", 0.15),
        (parse_duration, "1.5 S", 1.5),
        (parse_duration, "250\u00b5s", 0.00025),
        (parse_duration, "2min", 120),
        (parse_duration, "0", 0),
        (parse_share, ".5%", 0.005),
        (parse_bandwidth, "100Mbit", 1e8),
        (parse_bandwidth, "2.5 Gbps", 2.5e9),
    ],
)
def test_a_quantity_is_read_in_its_unit(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_duration, "5", "has no unit"),
        (parse_duration, "5 parsecs", "unknown unit"),
        (parse_duration, "-1s", "negative"),
        (parse_duration, "1,5s", "decimal point"),
        (parse_duration, "nan", "is not a time"),
        (parse_share, "0.2", "has no unit"),
        (parse_share, "101%", "more than 100%"),
        (parse_bandwidth, "100MB", "bytes or bits"),
        (parse_bandwidth, "100MBps", "bytes or bits"),
        (parse_bandwidth, "0", "more than zero"),
    ],
)
def test_an_ambiguous_quantity_is_refused(parse, text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text)
