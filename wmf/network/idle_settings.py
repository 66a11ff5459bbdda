"""Settings that a network's source has no use for. They are named, so that none is ignored in silence."""

from __future__ import annotations

from wmf.network.survey import Survey
from wmf.spec.network import NetworkSpec


def idle_settings(spec: NetworkSpec, survey: Survey) -> list[str]:
    has_file, lists_links = bool(spec.file or spec.links_file), spec.links is not None or spec.links_file
    reasons = {
        "cables": not any(link.wired and link.capacity is None for link in survey.links or ()) and "no cable needs it",
        "tx_power": survey.signal != "rssi" and "no file gives an RSSI",
        "min_delivery": not (survey.signal and survey.quality) and "no file gives signals with a delivery ratio",
        "encoding": not has_file and "no file is read",
        "decimal": not survey.has_table and "no table is read",
        "directed": (spec.range is not None or (spec.generate and not lists_links and spec.gains is None))
        and "links from a range or a generator run both ways",
    }
    notes = [f"network.{name} plays no part, as {reasons[name]}" for name in spec.given(*reasons) if reasons[name]]
    # A spec that states `range` as well, empty or not, has made its choice or was written out with all its fields.
    if spec.links is None and not spec.links_file and {"links", "range"} & spec.model_fields_set == {"links"}:
        source = "the file" if spec.file else "the generator" if spec.generate else "the gains"
        notes.append(f"network.links is empty, so every link of {source} is used (list some, or remove the key)")
    return notes
