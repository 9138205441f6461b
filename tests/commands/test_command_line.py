"""What all commands share: usage errors, values, help, and behaviour as a program."""

import os

import pytest

from manychain.commands.main import COMMANDS
from manychain.commands.shared import values
from manychain.display import terminal


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--chians 4", "did you mean --chains?"),
        ("--chain=4", "did you mean --chains?"),
        ("--algo sa", "did you mean --algorithm?"),
        ("-chains 4", "did you mean --chains?"),
        ("--zzz", "see manychain --help"),
        ("verfy", "did you mean the command verify?"),
        ("evalute a b", "did you mean the command evaluate?"),
        ("--json verify", "the command verify must come first"),
        ("tai50", "tai50a"),
        ("solve a b", "unexpected argument 'b'"),
        ("evaluate tai50a", "SOLUTION"),
        ("--chains", "--chains: expected one argument"),
        ("--chains 1.5", "--chains: '1.5' is not a whole number"),
        ("--chains 0", "chains"),
        ("--steps 1e999999999", "too large"),
        ("--time nan", "--time: 'nan' is not a finite number"),
        ("--time -1", "time"),
        ("--target good", "nor 'best'"),
        ("--restarts often", "nor 'luby' or 'none'"),
        ("--algorithm ants", "ants"),
        ("--fix 3", "ITEM=PLACE"),
        ("--fix 3=1 --fix 3=2", "item 3 both at place 1 and at place 2"),
        ("--fix 50=0", "an index from 0 to 49"),
        ("--fix 3=1 --fix 4=1", "items 3 and 4 both at place 1"),
        ("--fix-index 0=50", "places from 0 to 49"),
        ("--flow a.csv", "give both"),
        ("tai12a --flow a.csv --distance b.csv", "not both"),
        ("--linear a.csv", "needs an INSTANCE"),
        ("--metric manhattan", "only to the coordinates"),
        ("--encoding utf-8", "--encoding applies only to"),
        ("--plot best.pdf", "must end in .png or .svg"),
        ("--plot absent/best.png", "absent"),
        ("--start 0,1", "2 entries"),
        ("--start 0,x", "neither a file nor a list"),
        ("--output best.txt", "must end in .json or .sln"),
        ("--output absent/best.json", "absent"),
        ("bench --sizes 30,x", "'x' is not a number"),
        ("download nothing", "nothing"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, words, message):
    status, out, err = run(*words.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("text", "value"),
    [("1e6", 10**6), ("1e30", 10**30), (str(2**200 + 1), 2**200 + 1), ("-1e5", -(10**5)), ("2.5", 2.5)],
)
def test_whole_numbers_are_read_exactly(text, value):
    assert repr(values.number(text)) == repr(value)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_imports_nothing_heavy(launch, command):
    process = launch(command, "--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    out, err = process.communicate()
    imported = {line.rpartition("|")[2].strip() for line in err.splitlines()}
    assert process.returncode == 0
    assert out.startswith(f"usage: manychain {command}") and out.isascii()
    assert "argparse" in imported and not imported & {"numpy", "numba", "rich"}


def test_control_codes_are_shown_and_not_sent(run):
    err = run("no\x1b[2J\nsuch[/bold].dat").err
    assert err[:-1].isprintable() and "such[/bold].dat" in err


def test_an_ascii_terminal_gets_escapes(launch, six):
    path = six.path.rename("größe.dat")
    process = launch("evaluate", path, "0,1,2,3,4,5", env={"PYTHONIOENCODING": "ascii"})
    out, err = process.communicate()
    assert (process.returncode, err) == (0, "")
    assert r"gr\xf6\xdfe" in out


def test_a_closed_pipe_ends_quietly(launch):
    reader, writer = os.pipe()
    os.close(reader)
    process = launch("instances", stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == ("", 1)


def test_ctrl_c_while_loading_ends_quietly(run, monkeypatch):
    def load(source):
        raise KeyboardInterrupt

    monkeypatch.setattr("manychain.instances.load", load)
    assert run() == (130, "", "")


def test_figures_are_rounded_without_misleading():
    counts = (0, 999, 999.7, 41_749_000, 2e9)
    assert [terminal.rounded(count) for count in counts] == ["0", "999", "1 k", "41.7 M", "2 G"]
    assert [terminal.percent(gap) for gap in (0, 2e-5, 0.59)] == ["0.000%", "2.0e-05%", "0.590%"]
