import psutil

from macrorace.registry.children import new_child, spare_children


def children():
    return {child.pid for child in psutil.Process().children()}


def taken():
    with new_child() as child:
        child.kill()
    return child.pid


def test_a_spare_is_used_and_none_outlives_its_command():
    before = children()
    with spare_children([(), ()]):
        spares = children() - before
        assert len(spares) == 2
        assert taken() in spares
    assert not children() & spares


def test_a_spare_is_not_used_after_a_plugin_has_changed_the_environment(monkeypatch):
    with spare_children([()]):
        spares = children()
        monkeypatch.setenv("MY_MODEL_HOME", "elsewhere")
        assert taken() not in spares
