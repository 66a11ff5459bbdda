"""Exports to open files and to DataFrames."""

import io
import sys
import tempfile

import pytest
from support.exporting import chain, exported, solved_chain

import wmf
from wmf.output.exports import FORMATS
from wmf.output.exports.data_frames import data_frame

IDS = "Zürich", "узел", "c"


@pytest.mark.parametrize("format", FORMATS)
def test_an_open_file_gets_what_a_named_one_does(tmp_path, format):
    source = solved_chain(*IDS) if FORMATS[format].made_from is wmf.Result else chain(IDS)
    expected = exported(source, format, tmp_path).read_bytes()
    with tempfile.NamedTemporaryFile("w+", encoding="utf-8", dir=tmp_path) as wrapped:
        for file, content in (io.BytesIO(), expected), (io.StringIO(), expected.decode()), (wrapped, expected.decode()):
            wmf.export(source, file, format=format)
            file.seek(0)
            assert file.read() == content


@pytest.mark.parametrize(
    ("mode", "encoding", "format", "options", "message"),
    [
        ("r", "utf-8", "links", {}, "not open for writing"),
        ("a", "cp1252", "links", {}, "encoding has no"),
        ("a", "utf-16", "graphml", {}, "declares that it is UTF-8"),
        ("ab", None, "emane", {"slot_duration": -1}, "slot_duration"),
    ],
)
def test_a_failed_export_writes_nothing(tmp_path, mode, encoding, format, options, message):
    (path := tmp_path / "old").write_bytes(b"old")
    with path.open(mode, encoding=encoding) as file, pytest.raises(wmf.InputError, match=message):
        wmf.export(solved_chain(*IDS), file, format=format, **options)
    assert path.read_bytes() == b"old"


def test_reports_and_pictures_take_open_files(tmp_path):
    result = solved_chain(*"abc")
    wmf.report(result, page := io.StringIO())
    assert page.getvalue().rstrip().endswith("</html>")
    with (tmp_path / "a.png").open("wb") as file:
        wmf.plot(result, file)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(wmf.InputError, match="savefig"):
        wmf.plot(result, io.BytesIO())
    with pytest.raises(wmf.InputError, match="or an open file"):
        wmf.export(result, None, format="links")


@pytest.mark.parametrize("table", ["slots", "routes", "links", "timetable", "emane-nodes"])
def test_a_data_frame_is_what_pandas_reads_from_the_csv(tmp_path, table):
    pd = pytest.importorskip("pandas")
    result = solved_chain(*"abc")
    expected = pd.read_csv(exported(result, table, tmp_path), dtype={"hops": "Int64"})
    pd.testing.assert_frame_equal(data_frame(result, table), expected)


def test_ids_in_a_data_frame_stay_as_they_are():
    pytest.importorskip("pandas")
    assert set(data_frame(solved_chain("-1", "010", "e\n"), "links").source) == {"-1", "010", "e\n"}


def test_a_data_frame_needs_a_table_and_pandas(monkeypatch):
    with pytest.raises(wmf.InputError, match="Did you mean 'links'"):
        data_frame(solved_chain(*"abc"), "link")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(wmf.InputError, match=r'pip install "\.\[pandas\]"'):
        data_frame(solved_chain(*"abc"), "links")
