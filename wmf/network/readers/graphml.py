"""GraphML, read as a stream so that every fault has a line and the limits hold from the start."""

from __future__ import annotations

from dataclasses import dataclass, field
from xml.parsers import expat

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.naming import Naming
from wmf.files.numbers import flag
from wmf.files.reference_systems import declared_in
from wmf.network.readers.draft import Draft, tracking
from wmf.network.survey import Survey
from wmf.spec.network import NetworkSpec


@dataclass(slots=True)
class _Element:
    """A node, an edge, or the declaration of an attribute."""

    tag: str
    line: int
    marks: dict[str, str]
    """The attributes in its XML tag."""
    data: dict[str, str] = field(default_factory=dict)

    def required(self, mark: str) -> str:
        if not (value := self.marks.get(mark, "").strip()):
            raise InputError(f"the {self.tag} has no {mark}", "Add it.", line=self.line)
        return value


def read(text: str, spec: NetworkSpec, naming: Naming) -> Survey:
    limits.NODES.check(text.count("<node "))
    limits.LINKS.check(text.count("<edge "))
    found = _Parser().parse(text)
    keys = {key.required("id"): key for key in found["key"]}
    names = {name: key.marks.get("attr.name", name) for name, key in keys.items()}
    defaults = {
        tag: {
            names[name]: key.data[""]
            for name, key in keys.items()
            if key.data and key.marks.get("for", "all") in (tag, "all")
        }
        for tag in ("node", "edge", "graph")
    }

    def attributes(element: _Element) -> dict[str, str]:
        return defaults[element.tag] | {names.get(key, key): value for key, value in element.data.items()}

    with tracking() as place:
        draft = Draft(spec, naming, directed=any(flag(edge.marks["directed"]) for edge in found["edge"]))
        for node in found["node"]:
            place.line = node.line
            draft.add_graph_node(node.required("id"), attributes(node))
        for edge in found["edge"]:
            place.line, a, b = edge.line, edge.required("source"), edge.required("target")
            draft.add_graph_edge(a, b, attributes(edge))
            if draft.directed and not spec.directed and not flag(edge.marks["directed"]):
                draft.add_graph_edge(b, a, attributes(edge))
    draft.tally.note("left out", "hyperedge*", len(found["hyperedge"]))
    survey = draft.survey(has_links=bool(found["edge"]))
    survey.format, survey.crs = "GraphML graph", declared_in(attributes(found["graph"][0])) if found["graph"] else None
    return survey


class _Parser:
    def __init__(self) -> None:
        self.found: dict[str, list[_Element]] = {"key": [], "graph": [], "node": [], "edge": [], "hyperedge": []}
        self.open: list[_Element] = []
        self.elements = self.graphs = 0
        self.expat = expat.ParserCreate()
        self.expat.buffer_text = True
        self.expat.StartElementHandler, self.expat.EndElementHandler = self.start, lambda _: self.open.pop()
        self.expat.CharacterDataHandler = self.text
        self.expat.StartDoctypeDeclHandler = self.doctype

    def parse(self, text: str) -> dict[str, list[_Element]]:
        start = text.index("<")
        self.lines_above = text.count("\n", 0, start)
        try:
            self.expat.Parse(text[start:], True)
        except expat.ExpatError as error:
            fault, line = f"not valid XML ({expat.ErrorString(error.code)})", self.lines_above + error.lineno
            raise InputError(fault, "Check its tags, and that the file is complete.", line=line) from None
        return self.found

    @property
    def line(self) -> int:
        return self.lines_above + self.expat.CurrentLineNumber

    def doctype(self, _name: str, _system: str | None, _public: str | None, has_declarations: bool) -> None:
        if has_declarations:
            fault = "the file declares entities or defaults of its own, which can expand without limit"
            raise InputError(fault, "Remove the <!DOCTYPE ...>, and write them out.", line=self.line)

    def start(self, name: str, marks: dict[str, str]) -> None:
        element = _Element(name.rpartition(":")[2], self.line, marks)
        self.elements += 1
        limits.DATA_VALUES.check(self.elements, line=element.line)
        limits.NESTING.check(len(self.open) + 1, line=element.line)
        parent = self.open[-1] if self.open else None
        if parent is None and element.tag != "graphml":
            raise InputError(f"this XML is <{element.tag[:40]}>, not GraphML", "Export it as GraphML or GeoJSON.")
        if parent and parent.tag == "graphml" and element.tag == "graph":
            self.graphs += 1
            if self.graphs > 1:
                raise InputError("the file holds several graphs", "Keep one.", line=element.line)
        if parent and parent.tag in ("graphml", "graph") and element.tag in self.found:
            self.found[element.tag].append(element)
            if element.tag == "edge":
                marks.setdefault("directed", str(parent.marks.get("edgedefault") == "directed"))
        self.open.append(element)

    def text(self, text: str) -> None:
        if len(self.open) > 1 and self.open[-1].tag in ("data", "default"):
            key, data = self.open[-1].marks.get("key", ""), self.open[-2].data
            # No number is this long, and adding to a long text again and again would take quadratic time.
            data[key] = (data.get(key, "") + text).lstrip()[:1000]
