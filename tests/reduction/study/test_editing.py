"""A key is changed where it stands, and the rest of the text is left alone."""

import re
import tomllib

import pytest
from hypothesis import given, strategies

from instruments import InputError
from reduction.study.editing import edited, value_at

HEADED = """# mine 1
kind = "body"  # mine 2
rig = { length = "1 m", area = "1 m^2" }

[sensors.wall]  # mine 3
channels = ["101",  # mine 4
            "102"]
u = "0.1 K"

[method]
windows = [  # mine 5
    ["1 min", "2 min"],  # mine 6
    # mine 7
    ["3 min", "4 min"],  # mine 8
]

# mine 9
[[runs]]
readings = '''
[not a heading]
# not a comment
'''
[runs.rig]
length = "2 m"

[[ runs ]]
log = "a#b.csv"
method.type = "rows"
"sensors" . power.value = '2 W' # mine 10"""
DOTTED = 'runs = [{ log = "a" }, { log = "b" }] # mine 1\nrig.length = "1 m"\n[sensors]\nwall.u = "1 K" # mine 2\n'
WINDOWS = [["1 min", "2 min"], ["3 min", "4 min"], ["5 min", "6 min"]]
KEYS = [
    ("title",),
    ("rig", "length"),
    ("rig", "벽 두께"),
    ("fluid", "name"),
    ("sensors", "wall", "channels"),
    ("sensors", "wall", "u"),
    ("sensors", "ambient", "value"),
    ("method", "windows"),
    ("fits", 0, "y"),
    *(("runs", i, *key) for i in (0, 1) for key in (["exclude"], ["method", "skip"], ["rig", "length"])),
    ("runs", 1, "sensors", "power", "value"),
]
VALUES = strategies.sampled_from([None, 1.5, True, {"limit": "1 K"}, WINDOWS[:1], WINDOWS[1:], WINDOWS * 3])
TEXTS = strategies.text("a\"'\\#\n[]=± ", max_size=6)


@pytest.mark.parametrize("source", [HEADED, DOTTED])
@given(strategies.lists(strategies.tuples(strategies.sampled_from(KEYS), VALUES | TEXTS), max_size=6))
def test_any_changes_keep_every_comment_and_every_other_key(source, changes):
    wanted = {key: value_at(tomllib.loads(source), key) for key in KEYS} | dict(changes)
    text = source
    for key, value in changes:
        text = edited(text, {key: value})
    assert {key: value_at(tomllib.loads(text), key) for key in KEYS} == wanted
    assert sorted(re.findall(r"# mine \d+", text)) == sorted(re.findall(r"# mine \d+", source))


def test_a_change_touches_one_line():
    assert edited(HEADED, {("kind",): "fin"}) == HEADED.replace('"body"', '"fin"') + "\n"
    moved = edited(HEADED, {("method", "windows"): [WINDOWS[0], WINDOWS[2]]})
    assert moved == HEADED.replace('"3 min", "4 min"', '"5 min", "6 min"') + "\n"
    added = edited(HEADED, {("method", "zero"): True})
    assert added == HEADED.replace("]\n\n# mine 9", "]\nzero = true\n\n# mine 9") + "\n"


def test_what_cannot_be_said_is_refused():
    with pytest.raises(InputError, match="in an editor"):
        edited('[runs]\nlog = "a"\n', {("runs", 1, "log"): "b"})
