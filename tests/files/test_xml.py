import pytest

from labctl.errors import InputError
from labctl.files import xml


def read(data):
    return xml.decode_xml(data, "f")


@pytest.mark.parametrize(
    ("declared", "saved", "text"),
    [
        ("utf-8", "utf-8-sig", "Zürich"),
        ("utf-8", "utf-16", "Zürich"),
        ("utf-8", "cp1252", "Zürich"),
        ("UTF-16", "utf-8", "Zürich"),
        ("ISO-8859-1", "cp1252", "L\u2019Isle €"),
        ("windows-1250", "cp1250", "Łódź"),
        ("GBK", "gbk", "西安"),
    ],
)
def test_the_encoding_comes_from_the_mark_and_then_the_declaration(declared, saved, text):
    source = f'\r\n<?xml version="1.0" encoding="{declared}"?>\r\n<a>{text}</a>'
    root = read(source.encode(saved))
    assert (root.text, root.line) == (text, 3)


def test_an_unknown_encoding_is_named():
    with pytest.raises(InputError, match='f:1: the encoding "rot13" is unknown'):
        read(b'<?xml version="1.0" encoding="rot13"?><a/>')


def test_bytes_that_break_the_declared_encoding_are_refused():
    with pytest.raises(InputError, match=r"(?i)idna"):
        read(b'<?xml version="1.0" encoding="idna"?><a>\x81</a>')


def test_namespaces_and_letter_case_are_dropped_from_names():
    root = xml.parse_xml('<y:Node xmlns:y="urn:y" y:ID=" A "/>', "f")
    assert (root.tag, root.get("id")) == ("node", "A")


def test_no_file_is_read_for_an_entity_or_a_dtd(tmp_path):
    (tmp_path / "other").write_text('<!ATTLIST a seen CDATA "yes">')
    address = (tmp_path / "other").as_uri()
    assert xml.parse_xml(f'<!DOCTYPE a SYSTEM "{address}"><a/>', "f").attributes == {}
    with pytest.raises(InputError, match="declares an entity"):
        xml.parse_xml(f'<!DOCTYPE a [<!ENTITY e SYSTEM "{address}">]><a>&e;</a>', "f")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "f:1: the file is empty"),
        ("<a>\n<b>AT&T x</b>\n</a>", "f:2: .*Write & as &amp;"),
        ("<a>\n<b>&eacute;</b>\n</a>", "f:2: .*Type the character"),
        ("<a>\n<b id=\u201c1\u201d/>\n</a>", "f:2: .*curly quotes"),
        ("<a>\n<b>\n</a>\n\n", "f:3: this is not valid XML: mismatched tag.$"),
        ("<a>\n<b>", "f:2: .*<b> is still open"),
        ("graph [\n]", "f:1: .*another format"),
        ('<!DOCTYPE a [\n<!ENTITY e "x">]><a>&e;</a>', "f:2: .*limit on entity expansion"),
        pytest.param("<a>" * 100_000, "f:1: .*limit of 50 levels", id="nesting"),
        pytest.param(
            f'<!DOCTYPE a [<!ATTLIST b c CDATA "{"x" * 100_000}">]><a>{"<b/>" * 1000}</a>',
            "limit of 500,000 elements",
            id="attribute defaults",
        ),
    ],
)
def test_bad_xml_is_refused_with_its_line_and_cause(text, message):
    with pytest.raises(InputError, match=message):
        xml.parse_xml(text, "f")
