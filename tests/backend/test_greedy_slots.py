"""Which of the LP's flows the greedy scheduler spends work on."""

from types import SimpleNamespace

from wmf.backend import published


def test_early_flows_get_slots_while_they_lead_and_the_last_one_always(monkeypatch):
    search, scheduled = SimpleNamespace(first=None, value=0), []

    def reports(flow):
        for traffic, found_elsewhere in ("first", 0), ("leading", 0), ("overtaken", 9), ("last", 9):
            search.composed = SimpleNamespace(traffic=traffic, is_stale=False, is_settled=traffic == "last")
            search.value = max(search.value, found_elsewhere)
            yield from filter(None, [flow()])

    def schedule(model, search):
        scheduled.append(search.composed.traffic)
        search.first, search.value = True, search.value + 1

    monkeypatch.setattr(published, "changes", reports)
    monkeypatch.setattr(published, "schedule_the_flow", schedule)
    published.greedy_slots(None, search)
    assert scheduled == ["first", "leading", "last"]
