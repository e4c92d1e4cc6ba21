"""XML as people save it, and XML that is refused."""

from pathlib import Path

import pytest

from cmm_formats.errors import InputError
from cmm_formats.text import safe_xml
from cmm_formats.text.size_limits import MAX_XML_DEPTH


def saved(declared, actual, start=""):
    return f'{start}<?xml version="1.0" encoding="{declared}"?>\r\n<a>\r\n<b>Ø µ</b></a>'.encode(actual)


@pytest.mark.parametrize(
    "data",
    [
        *(saved("UTF-8", actual) for actual in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        saved("UTF-16", "utf-8"),
        saved("ISO-8859-1", "utf-8"),
        saved("ISO-8859-1", "latin-1"),
        saved("UTF-8", "utf-8") + b"\x1a\x00\x00",
    ],
)
def test_the_bytes_decide_the_encoding(data):
    (child,) = safe_xml.parse(data, None).getroot()
    assert (child.text, child.sourceline) == ("Ø µ", 3)
    assert safe_xml.encoding_assumption(data) is None


def test_an_undeclared_code_page_is_an_assumption():
    data = saved("UTF-8", "cp1252")
    assert safe_xml.parse(data, None).findtext("b") == "Ø µ"
    assert "Windows-1252" in safe_xml.encoding_assumption(data)


def test_leading_blank_lines_still_count():
    assert safe_xml.parse(saved("UTF-8", "utf-8", "\n \n"), None).find("b").sourceline == 5


def test_an_external_dtd_is_not_loaded(tmp_path):
    (tmp_path / "a.dtd").write_text('<!ATTLIST a loaded CDATA "yes"> not a DTD')
    data = f'<!DOCTYPE a SYSTEM "{tmp_path / "a.dtd"}"><a><!-- <!ENTITY is only a word here --></a>'.encode()
    assert dict(safe_xml.parse(data, None).getroot().attrib) == {}


def test_nesting_up_to_the_limit_is_read():
    assert safe_xml.parse(b"<a>" * MAX_XML_DEPTH + b"</a>" * MAX_XML_DEPTH, None).getroot().tag == "a"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b" \n", "line 1: is empty"),
        (b"!Type:Bank\nD1/2/24\n^\n", "Quicken"),
        (b"%PDF-1.7 \x80\x81", "is not XML"),
        (b"<a>\n<b>1", "line 2: is cut off"),
        (b"<a>\n<b></c>\n</a>", "line 2: is not well-formed"),
        (b'<!-- c -->\n<!DOCTYPE a [\n<!ENTITY e "text">]><a>&e;</a>', "line 3: uses XML entities"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "absent.txt">]><a>&e;</a>'.encode("utf-16"), "uses XML entities"),
        (b'<!DOCTYPE a SYSTEM "a.dtd"><a>1&e;2</a>', "uses XML entities"),
        (b"<a>" * (MAX_XML_DEPTH + 1) + b"</a>" * (MAX_XML_DEPTH + 1), "nests"),
        (b"<a>" * 5000 + b"</a>" * 5000, "nests"),
        (saved("klingon", "latin-1"), "unknown encoding 'klingon'"),
        (saved("UTF-16", "utf-16")[:-1], "cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(data, words):
    with pytest.raises(InputError, match=f"part.qif.*{words}") as refusal:
        safe_xml.parse(data, Path("part.qif"))
    assert refusal.value.remedy
