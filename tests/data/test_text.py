import pytest

from hyperpta.data.text import read_json, read_text, read_yaml
from hyperpta.errors import HyperptaWarning, InputError


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "file.txt"
        path.write_bytes(content.encode(encoding))
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
def test_encodings_and_line_endings(saved, encoding):
    assert read_text(saved("a µs\r\nb\rc\n", encoding)) == "a µs\nb\nc\n"


def test_a_guessed_code_page_is_reported(saved):
    with pytest.warns(HyperptaWarning, match="line 2: is not UTF-8"):
        assert read_text(saved("a\nµs", "cp1252")) == "a\nµs"


def test_no_break_spaces_indent_yaml(saved):
    assert read_yaml(saved("a:\n\u00a0\u00a0b:\u00a01")) == {"a": {"b": 1}}


def test_yaml_numbers_are_read_as_people_mean_them(saved):
    assert read_yaml(saved("[1e-14, -.5, 010, 1:30, 13/3, 1E3]")) == [1e-14, -0.5, 10, "1:30", "13/3", 1000.0]
    assert read_yaml(saved("# nothing\n")) == {}
    assert read_yaml(saved("a: &x {b: 1}\nc: {<<: *x, b: 2}"))["c"] == {"b": 2}


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (read_json, '{"a": 1,\n"a": 2}', "line 2: the key 'a' appears twice"),
        (read_json, '{"a": 1,\n\n"b": }', "line 3: is not valid JSON"),
        (read_json, " ", "is empty"),
        (read_json, "[" * 10**5, "cannot be read as JSON"),
        (read_yaml, "a:\n  b: 1\n  b: 2", "line 3.*the key 'b' appears twice"),
        (read_yaml, "a: 1\n\tb: 2", "line 2"),
        (read_yaml, "a: !!python/name:os.getcwd", "line 1"),
        (read_text, "PK\3\4\0\0", "not a text file"),
    ],
    ids=range(8),
)
def test_faults_name_the_file_and_line(saved, reader, content, message):
    with pytest.raises(InputError, match=rf"file\.txt.*{message}"):
        reader(saved(content))


def test_missing_and_oversized_files(saved, tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="over the limit"):
        read_text(saved("four"), most_bytes=3)
