"""The manual is true: its code and commands run, and show the output and the messages that it quotes.

A page's blocks run in order, in a folder of their own that holds `examples/`. A `csv` block is a file
if the text before it ends in its name and a colon. A `text` block right after code is part of its output.
"""

import ast
import re
import shlex
import shutil
from pathlib import Path

import pytest

from markovsync.cli import main
from markovsync.cli.app import COMMANDS, build_parser

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())

BLOCK = re.compile(
    r"(?:`(?P<file>[\w.]+)`:\n\n)?"
    r"```(?P<kind>\w*)\n(?P<code>.*?)```\n(?:\n```text\n(?P<output>.*?)```\n)?"
    r"|\n\n(?P<indented>(?:    [^\n]*\n)+)",
    re.DOTALL,
)
COMMAND = re.compile(r"(?P<before>.*?)(?:^|[ /])markovsync (?P<words>(?:[a-z]|--).*)")
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
LARGEST_IN_TESTS = 10_000


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "examples" / "motor.csv", tmp_path / "network.csv")
    monkeypatch.chdir(tmp_path)
    # Workers take seconds to start, and have their own tests.
    monkeypatch.setattr("markovsync.studies.pool.default_workers", lambda tasks: 1)
    return tmp_path


def is_too_large(arguments):
    if arguments.command == "scaling":
        sizes, densities = arguments.states or [], arguments.densities or []
        return sum(sizes) * len(densities) * (arguments.samples or 0) > 5 * LARGEST_IN_TESTS
    size = re.search(r"\bL=([\de.]+)", getattr(arguments, "network", ""))
    return bool(size) and float(size[1]) > LARGEST_IN_TESTS


def run_commands(text):
    """Run each call of markovsync. One that is large, or needs a launcher or other programs, must parse."""
    for line in text.replace("\\\n", " ").splitlines():
        match = COMMAND.fullmatch(line.strip())
        if not match or "pip " in match["before"]:
            continue
        words = shlex.split(re.sub(r"\$\w+", "0", match["words"]), comments=True)
        try:
            arguments = build_parser().parse_args(words)
        except SystemExit as stop:
            assert stop.code == 0, line  # --help and --version
            continue
        launched = re.search(r"\b(mpirun|mpiexec|srun)\b", match["before"])
        if not (launched or arguments.command in ("doctor", "precompile") or is_too_large(arguments)):
            if arguments.command == "scaling" and not arguments.states and not Path(arguments.out).exists():
                continue  # it summarises a study that was too large
            assert main(words) == 0, line


def shows(expected, printed):
    """Equal but for blanks, and for digits beyond the seventh."""
    words = [NUMBER.sub("#", line).split() for line in (expected, printed)]
    numbers = [list(map(float, NUMBER.findall(line))) for line in (expected, printed)]
    return words[0] == words[1] and numbers[0] == pytest.approx(numbers[1], rel=1e-7)


@each_page
def test_the_code_runs_and_prints_what_the_page_shows(page, folder, capsys):
    variables = {"__name__": "manual"}
    for block in BLOCK.finditer(read(page)):
        if block["kind"] == "python":
            exec(compile(block["code"], f"a block of {page.name}", "exec"), variables)
        elif block["kind"] == "csv" and block["file"]:
            (folder / block["file"]).write_text(block["code"], encoding="utf-8")
        elif block["kind"] == "sh" or block["indented"]:
            run_commands(block["code"] or block["indented"])
        output = capsys.readouterr().out
        printed = iter(output.splitlines())
        if "markovsync doctor" not in (block["code"] or ""):
            for expected in (block["output"] or "").splitlines():
                assert expected == "…" or any(shows(expected, line) for line in printed), (expected, output)


def test_the_example_in_each_help_runs(folder, capsys):
    for command in [[], *(module.EXAMPLE.split()[:1] for module in COMMANDS)]:
        with pytest.raises(SystemExit):
            main([*command, "--help"])
        examples = re.split(r"\nexamples?:\n", capsys.readouterr().out)[1]
        assert examples.split()[: 1 + len(command)] == ["markovsync", *command]
        run_commands(examples)
        capsys.readouterr()


def test_the_tutorials_prose_quotes_its_output():
    text = read(ROOT / "docs" / "tutorial.md")
    outputs = "".join(block["output"] or "" for block in BLOCK.finditer(text))
    shown = [abs(float(number)) for number in NUMBER.findall(outputs)]
    quoted = re.findall(r"\d+\.(?:\d+)", BLOCK.sub("", text))
    assert quoted
    for number in quoted:
        assert number in {f"{value:.{len(number.partition('.')[2])}f}" for value in shown}


def test_troubleshooting_quotes_real_messages():
    texts = [
        node.value
        for source in (ROOT / "src" / "markovsync").rglob("*.py")
        for node in ast.walk(ast.parse(read(source)))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    cells = re.findall(r"^\| (`.*?`) \|", read(ROOT / "docs" / "troubleshooting.md"), re.MULTILINE)
    quotes = re.findall(r"`([^`]+)`", " ".join(cells))
    pieces = [piece.strip() for quote in quotes for piece in quote.split("…")]
    assert len(pieces) > 30
    assert [piece for piece in pieces if not any(piece in text for text in texts)] == []


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", read(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in read(PAGES[0])] == []
