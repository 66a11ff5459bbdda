"""Tables and other files as people save them give what a clean file gives, or name the cause."""

import gzip
import re
import unicodedata

import pytest
from support.input_samples import DEMAND_SAMPLES, SAMPLES, SPEC, capacities, read, read_demands, write

import wmf

SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank lines": lambda text: f"\n\n{text}\n\n",
    "no last line end": str.rstrip,
    "accents apart": lambda text: text.replace("é", unicodedata.normalize("NFD", "é"), 1),
}


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


TYPED = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", " | "),
    "padded cells": lambda text: text.replace(",", " ,\xa0"),
    "quotes": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "quoted decimal commas": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text),
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n"),
    "title": lambda text: "Links from source to target, by id, May 2024\nSite:,roof\n\n" + text,
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "separator at line end": lambda text: text.replace("\n", ",\n"),
    "comments": lambda text: f"# made by hand\n{text}#x,y,1\n",
    "header twice": lambda text: text + text.partition("\n")[0],
    "totals": lambda text: text + "Total,,99\n",
    "pasted from Markdown": lambda text: f"```csv\n{text}```\n",
}
HEADERS = {
    "capitals and spaces": header(lambda line: line.upper().replace(",", " , ")),
    "commented header": header(lambda line: "# " + line),
    "row numbers": lambda text: "".join(f"{i or ''},{line}\n" for i, line in enumerate(text.splitlines())),
}


def facts(folder, kind, content):
    if kind in DEMAND_SAMPLES:
        return read_demands(folder, content)[0]
    network, _ = read(folder, content, **({"range": 40} if kind == "nodes" else {}))
    return network.written_out()


def same_after(folder, kind, change):
    text = (SAMPLES | DEMAND_SAMPLES)[kind]
    return facts(folder, kind, change(text)) == facts(folder, kind, text)


@pytest.mark.parametrize("how", SAVED)
def test_any_format_however_it_is_saved(tmp_path, how):
    assert [kind for kind in SAMPLES | DEMAND_SAMPLES if not same_after(tmp_path, kind, SAVED[how])] == []
    assert wmf.load(write(tmp_path, SAVED[how](SPEC))) == wmf.load(write(tmp_path, SPEC))


@pytest.mark.parametrize("how", TYPED | HEADERS)
def test_any_table_however_it_is_typed(tmp_path, how):
    kinds = ["nodes", "links", "signals", "table", *(["matrix"] if how in TYPED else [])]
    assert [kind for kind in kinds if not same_after(tmp_path, kind, (TYPED | HEADERS)[how])] == []


@pytest.mark.parametrize("kind", ["nodes", "links", "signals"])
def test_columns_split_by_spaces(tmp_path, kind):
    assert same_after(tmp_path, kind, lambda text: " " + text.replace(",", "  \t "))


@pytest.mark.parametrize(("name", "page"), [("Müller-Straße", "cp1252"), ("Северная башня", "cp1251")])
def test_a_guessed_code_page_is_shown_and_can_be_stated(tmp_path, name, page):
    content = f"source,target\n{name},b\n".encode(page)
    network, [warning] = read(tmp_path, content)
    assert network.ids[0] == name
    assert re.search(f"read as {page}, which gives '{name.split()[0]}' in line 2.*network.encoding", warning)
    assert read(tmp_path, content, encoding=page)[1] == []


def test_a_spec_may_state_its_code_page(tmp_path, caplog):
    text = SPEC.replace("Café", "Łódź")
    assert wmf.load(write(tmp_path, f"# encoding: cp1250\n{text}".encode("cp1250"))).network.nodes[0].id == "Łódź"
    assert not caplog.text
    wmf.load(write(tmp_path, SPEC.encode("cp1252")))
    assert "read as cp1252, which gives 'Café'" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ("source,target,capacity\na,b,1.200\n", {}, 1.2),
        ("source;target;capacity\na;b;1,200\n", {}, 1.2),
        ("source;target;capacity\na;b;1.200\nb;c;0,5\n", {}, 1200),
        ("source;target;capacity\na;b;1.200\nb;c;0.5\n", {}, 1.2),
        ("source;target;capacity\na;b;1.200\n", {"decimal": "comma"}, 1200),
        ('source,target,capacity\na,b,"1,200"\n', {"decimal": "point"}, 1200),
        ('source,target,capacity\na,b,"1,200.5"\n', {}, 1200.5),
        ("source;target;capacity\na;b;1\u202f200,5\n", {}, 1200.5),
        ("Node A,Node B,Bandwidth (Mbit/s)\na,b,1.2E+03\n", {}, 1200),
    ],
)
def test_decimal_marks(tmp_path, text, options, value):
    assert capacities(read(tmp_path, text, **options)[0])["a", "b"] == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source;target;capacity\na;b;1.200\n", r"data:2: capacity: '1.200' may mean 1.2 or 1200.*decimal: point"),
        ('source,target,capacity\na,b,"1,200"\n', "may mean 1200 or 1.2"),
        ("source,target,capacity\na,b,1,5\n", "data:2: the row has 4 cells and the header has 3"),
        ("source,target,capacity,\na,b,1,5\n", "data:2: a cell has no title"),
        ("id x y radios\na 1 2\n", "data:2: the row has 3 cells"),
        ("id,x,y\na,110-,0\n", "data:2: x: the number has '-' after it"),
        ("source,target,capacity\na,b,5k\n", "has 'k' after it"),
        ("source,target,capacity\na,b,TRUE\n", "not a number"),
        ("source,target,capacity\na,b,1e999\n", "not a finite number"),
        ("source,target,capacity\n\na,b,-1\n", "data:3: capacity: -1.0 is not valid"),
        ("source,target,capacity,Capacity\na,b,1,2\n", "two columns are named"),
        ("source,target,capacity\na,b,1\nb,a,2\n", "data:3: the link b -> a is repeated.*directed"),
        ("id,radios\na,1\na,2\n", "data:3: the node 'a' is repeated, with another radios"),
        ("id,x (miles),y\na,0,0\n", "the unit 'miles' does not fit"),
        ('source,target\n"a\nc",d\n', "data:2: source: the cell runs over several lines"),
        ('source,target,note\na,b,"roof\nb,c,\nc,d,\n', "data:2: a quote is never closed"),
        ("a b 54\nb c 54\n", "needs a header"),
        ("source,target\n", "no rows"),
        ("source,target\nMüller,Köln\n".encode() + b"\xe9,b\n", "data:3: the byte 0xe9 is not valid UTF-8"),
        (b"PK\x03\x04...", "save the sheet as CSV"),
        (gzip.compress(b"source,target\na,b\n")[:-9], "gzip file is damaged"),
        ("// a map\n" + SAMPLES["meshviewer"], "data:1: not valid JSON"),
        (" \n", "empty"),
    ],
    ids=lambda value: re.sub(r"\W+", "_", value)[:30] if isinstance(value, str) else "bytes",
)
def test_a_doubtful_file_names_the_cause(tmp_path, content, message):
    with pytest.raises(wmf.InputError, match=message):
        read(tmp_path, content)


def test_nothing_in_a_table_is_passed_over_in_silence(tmp_path):
    text = "source,target,capacity,capcity\n010,b,5,1\nb,010,5,1\nb,b,5,1\nB,1e3,n/a,1\n#c,d,1,1\n"
    network, [warning] = read(tmp_path, text)
    assert network.ids == ["010", "b", "B", "1e3"]
    for phrase in (
        "1 repeated link",
        "1 link from a node to itself",
        "1 link with no capacity",
        "1 line starting with #",
    ):
        assert phrase in warning
    assert "the column 'capcity' plays no part unless a block reads it" in warning
    assert "only in case or spacing ('b' and 'B')" in warning


def test_units_in_headers_are_obeyed(tmp_path):
    network, _ = read(tmp_path, "Name,X [km],y_m\na,0,0\nb,0.003,4\n", range=5)
    assert network.length.tolist() == [5, 5]
    network, _ = read(tmp_path, "from,to,power_dBm,PDR (%)\na,b,20,50\n", scale_by_quality=True)
    assert (network.power.tolist(), network.capacity.tolist()) == ([100, 100], [0.5, 0.5])


def test_nodes_and_links_from_two_tables(tmp_path):
    network, _ = read(tmp_path, SAMPLES["nodes"], links_file=write(tmp_path, SAMPLES["links"], "links"))
    assert (network.nodes[1].x, capacities(network)["c", "b"]) == (30.5, 1200)
    with pytest.raises(wmf.InputError, match=r"links:4: the network has no node 'Cafe'\. Did you mean 'Café'"):
        read(tmp_path, SAMPLES["nodes"], links_file=write(tmp_path, SAMPLES["links"] + "c,Cafe,1,1\n", "links"))
    with pytest.raises(wmf.InputError, match="holds no links"):
        read(tmp_path, SAMPLES["nodes"], links_file=tmp_path / "data")


def rates(demands):
    return {(demand.source, demand.target): demand.rate for demand in demands}


def test_a_demand_table(tmp_path):
    demands, [warning] = read_demands(tmp_path, "From,To,Traffic (Mbps),Max rate\nb,c,2,3\nc,b,0,\nb,b,1,\nb,Café,,\n")
    assert rates(demands) == {("b", "c"): 2, ("b", "Café"): 1}
    assert demands[0].max_rate == 3
    assert all(phrase in warning for phrase in ("1 demand of rate 0", "to itself", "1 demand with no rate"))


@pytest.mark.parametrize("top", [",0,1,2", "from/to,0,1,2", "0,1,2", "Busy hour, 2024\n,0,1,2"])
@pytest.mark.parametrize("separator", ", ")
def test_a_matrix_has_sources_in_rows(tmp_path, top, separator):
    text = f"{top}\n0,0,1,2\n2,3,0,0\n".replace(",", separator)
    demands, _ = read_demands(tmp_path, text, links="source,target\n0,1\n1,2\n")
    assert rates(demands) == {("0", "1"): 1, ("0", "2"): 2, ("2", "0"): 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n1,0,2\n2,1,0\n", "neither a table of demands nor a traffic matrix"),
        (",0,1,7\n0,0,1,1\n", "data:1: the network has no node '7'"),
        (",0,1\n0,0,1\n0,0,2\n", "data:3: the node '0' has two rows"),
        (",0,1\n0,0,-1\n", "data:2: .*-1.0 is not valid"),
        (",0,1\n0,0,0\n", "holds no demand"),
        ("source,target\n0,1\n0,7\n", "data:3: the network has no node '7'"),
    ],
)
def test_faults_in_demand_files(tmp_path, text, message):
    with pytest.raises(wmf.InputError, match=message):
        read_demands(tmp_path, text, links="source,target\n0,1\n1,2\n")
