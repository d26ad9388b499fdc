import shlex
import sys

import pytest

from dragpyomo.support import extras
from dragpyomo.support.text import command_line


def test_a_posix_shell_gets_each_word_back(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    words = ["solve", "my city.json", "it's", "$HOME", "", "a[geo]"]
    assert shlex.split(command_line(*words)) == words


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\Python312\python.exe", r"C:\Python312\python.exe"),
        ("my city.json", '"my city.json"'),
        ("R&D,2.json", '"R&D,2.json"'),
        ("it's", '"it\'s"'),
        ('a "b"', r'"a \"b\""'),
        ("C:\\my maps\\", r'"C:\my maps\\"'),
        ("", '""'),
    ],
)
def test_windows_gets_double_quotes(monkeypatch, word, quoted):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(word) == quoted


def test_the_advice_to_install_an_extra_suits_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(sys, "executable", r"C:\env\Scripts\python.exe")
    command = extras.install_command("geo")
    assert command.startswith(r"C:\env\Scripts\python.exe -m pip install ") and "'" not in command
