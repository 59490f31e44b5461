from types import SimpleNamespace

from macrorace.backtest.backlog import Backlog


def filled(workers):
    backlog = Backlog(workers)
    for origin in (1, 2):
        for model in "abc":
            backlog.add(SimpleNamespace(model=model, key=f"{model}{origin}"))
    return backlog


def test_a_worker_keeps_to_its_models_until_nothing_else_is_left():
    backlog = filled(2)
    first, second = backlog.share(), backlog.share()
    turns = (first, second, second, second, second, second)
    assert [next(worker).key for worker in turns] == ["a1", "b1", "b2", "c1", "c2", "a2"]


def test_a_lone_worker_keeps_the_order_and_stops_when_the_backlog_closes():
    backlog = filled(1)
    worker = backlog.share()
    assert [next(worker).key for _ in range(4)] == ["a1", "b1", "c1", "a2"]
    backlog.close()
    assert list(worker) == []
