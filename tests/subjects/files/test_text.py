import pytest

from vrcheck import InputError, UsageError
from vrcheck.subjects.files._text import decode

TEXT = "Schätzung;Fehler\r\n1,5;0,25\r\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_recognised_with_or_without_a_mark(encoding, mark):
    assert decode((mark + TEXT).encode(encoding), "f") == TEXT


def test_a_western_code_page_needs_no_option():
    assert decode(TEXT.encode("cp1252"), "f") == TEXT


@pytest.mark.parametrize(("label", "encoding"), [("оценка", "cp1251"), ("推定値", "shift_jis")])
def test_another_code_page_keeps_its_numbers_and_its_labels_when_named(label, encoding):
    data = f"{label}\n-1.5\n".encode(encoding)
    assert decode(data, "f").endswith("\n-1.5\n")
    assert decode(data, "f", encoding) == f"{label}\n-1.5\n"


def test_marks_between_joined_files_and_the_dos_end_are_dropped():
    assert decode("\ufeff1\n\ufeff2\n\x1a".encode(), "f") == "1\n2\n"


def test_damage_is_reported_with_its_line():
    with pytest.raises(InputError, match="f, line 3: a zero byte"):
        decode(b"1.25\n2.25\n\0\0", "f")
    with pytest.raises(InputError, match=r"f, line 2: .* cut off"):
        decode("1\n2".encode("utf-16")[:-1], "f")


@pytest.mark.parametrize("encoding", ["klingon", "base64", "rot13"])
def test_an_unknown_encoding_is_refused(encoding):
    with pytest.raises(UsageError, match=encoding):
        decode(b"1", "f", encoding)
