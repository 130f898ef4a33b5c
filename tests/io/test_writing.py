import errno
import gzip
import json
import os
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

import markovsync as ms
from markovsync.cli import main
from markovsync.io.output import atomic_file, prepare_folder
from markovsync.io.tables import write_table

AWKWARD = [
    "=1+1",
    "+a",
    "-b",
    "@c",
    "'d",
    "''",
    " e ",
    "",
    "#f",
    "%g",
    "//h",
    'i"j',
    "k,l;m",
    "n\to",
    "p\n#q",
]
AWKWARD += [
    "source",
    "007",
    "1.0",
    "1e3",
    "-5.5",
    "NA",
    "é",
    "e\u0301",
    "状態",
    "r #s",
    "\xa0",
    "\ufeffx",
    "\u2028",
]


def random_network(seed, engine):
    rng, choice = np.random.default_rng(seed), random.Random(seed)
    pool = [AWKWARD, range(6), [-7, 3, 10**18], [10**25, 4, 5], AWKWARD][seed % 5]
    labels = choice.sample(pool, choice.randint(2, len(pool)))
    source = labels + choice.choices(labels, k=seed % 7)
    count = len(source)
    columns = {
        "winding": rng.choice([0.0, -0.0, 1 / 3, -1], count),
        "drive": rng.normal(size=count) + 1j * rng.normal(size=count),
        "cost": rng.choice([np.inf, 0.1, 5e-324], count),
    }
    rate = 10 ** rng.uniform(-300, 300, count) * (rng.random(count) < 0.9)
    given = {name: values for name, values in columns.items() if rng.random() < 0.6}
    return ms.Network.from_edges(source, choice.choices(labels, k=count), rate, **given, engine=engine)


def contents(network):
    """Everything about a network, with floats as their bits."""
    whole = {
        name: getattr(network, name) for name in ("source", "target", "rate", "winding", "drive", "cost")
    }
    whole = {name: network.gather(values).tobytes() for name, values in whole.items() if values is not None}
    return network.gather(network.labels).tolist(), whole


@pytest.mark.parametrize("name", ["a.csv", "a.tsv.gz", "a.mtx", "a.mtx.xz", "a.npz"])
def test_round_trips_are_exact(engine, common_path, name):
    for seed in range(40 if engine.name == "scipy" else 5):
        network = random_network(seed, engine)
        ms.write(network, common_path / name)
        assert contents(ms.read(common_path / name, engine=engine)) == contents(network), seed


def test_round_trip_on_the_compiled_path(engine, common_path, compiled):
    compiled()
    for seed in (0, 4, 5, 7):
        network = random_network(seed, engine)
        ms.write(network, common_path / "a.csv")
        assert contents(ms.read(common_path / "a.csv", engine=engine)) == contents(network), seed


def test_isolated_states_and_their_order(engine, common_path, notes):
    network = ms.Network.from_edges([(0, 1)], [5], states=["alone", 5, (0, 1)], engine=engine)
    for name in ("a.npz", "a.mtx"):
        ms.write(network, common_path / name)
        assert contents(ms.read(common_path / name, engine=engine))[0] == ["alone", 5, "(0, 1)"]
    ms.write(network, common_path / "a.csv")
    assert "leaves out the states without any transition (1)" in notes()


def motor(engine):
    columns = {"winding": [0, 0, 1, -1], "drive": [0.5j, -1, 0, 0.1 + 0.2j], "cost": [1, 2, np.inf, 1]}
    ends = ["=a", "b", "c, é", "b"], ["b", "c, é", "=a", "c, é"]
    return ms.Network.from_edges(*ends, [0.1, 2, 3e-20, 4], **columns, engine=engine)


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("versions/[!.]*")), ids=lambda path: path.name
)
def test_files_of_every_released_version_open(engine, path):
    network, channel = ms.read(path, engine=engine), [1, 2, 3, 2] if path.stem == "motor_2" else None
    knobs = {"ATP": [0.1, 0, 0, 0], "force": [0, -1.5, 0, 2]} if path.stem == "knobs_2" else {}
    if path.stem == "signs_3":
        knobs = {"k+": [0.1, 0, 0, 0], "k-": [0, -1.5, 0, 2], "[Ca²⁺]": [0, 0, 1, 0]}
    assert contents(network) == contents(motor(engine).replace(channel=channel))
    assert (network.channel if channel is None else list(network.gather(network.channel))) == channel
    assert {name: list(network.gather(values)) for name, values in network.knobs.items()} == knobs


@pytest.mark.parametrize("suffix", ["csv", "tsv", "mtx", "npz"])
def test_knobs_keep_their_signs_and_brackets(engine, common_path, suffix):
    names = ["k+", "k-", "k", "Ca2+", "[ATP]", "k(1)", "Na+/K+", 'a;"b"#c', "=1+1", "ΔG′"]
    knobs = {name: [k, 0, 0.5, -k] for k, name in enumerate(names)}
    ms.write(motor(engine).replace(knobs=knobs), common_path / f"a.{suffix}")
    network = ms.read(common_path / f"a.{suffix}", engine=engine)
    assert {name: list(network.gather(values)) for name, values in network.knobs.items()} == knobs
    assert list(network.knobs) == names


def test_names_that_no_knob_can_have(engine):
    for name in ("", "a b", "a,b", "a\nb", "a\0", 3):
        with pytest.raises(ms.InputError, match="a knob's name must be"):
            motor(engine).replace(knobs={name: 1})


def test_files_of_later_versions_are_refused(engine, common_path, monkeypatch):
    for name in ("a.csv", "a.mtx", "a.npz"):
        with monkeypatch.context() as patch:
            patch.setattr("markovsync.io.formats.stored.version", lambda network: 99)
            ms.write(motor(engine), common_path / name)
        with pytest.raises(ms.InputError, match=r"version 99.*upgrade"):
            ms.read(common_path / name, engine=engine)


def test_other_programs_open_what_we_write(engine, common_path):
    for name in ("a.csv", "a.mtx", "a.npz"):
        ms.write(motor(engine), common_path / name)
    table = pd.read_csv(common_path / "a.csv")
    assert ",".join(table) == "source,target,rate,winding,drive_re,drive_im,cost,markovsync_format"
    assert table["target"].tolist() == ["b", "c, é", "'=a", "c, é"]
    for matrix in (scipy.io.mmread(common_path / "a.mtx"), sparse.load_npz(common_path / "a.npz")):
        assert matrix.toarray().tolist() == [[0, 0.1, 0], [0, 0, 6], [3e-20, 0, 0]]


def test_no_label_is_a_formula(engine, common_path):
    labels = np.array([*AWKWARD, "\t=1", " =1", "-1+1", "-3"], dtype=object)
    mine = np.array_split(np.arange(len(labels)), engine.ranks.size)[engine.ranks.rank]
    write_table(engine.ranks, common_path / "a.csv", {"state": labels[mine], "number": mine})
    table = pd.read_csv(common_path / "a.csv", keep_default_na=False)
    assert table["number"].tolist() == list(range(len(labels)))
    assert [cell.removeprefix("'") for cell in table["state"]] == labels.tolist()
    assert [cell for cell in table["state"] if cell.lstrip()[:1] in tuple("=+-@")] == ["-5.5", "-3"]


def test_what_would_not_read_back_is_refused(engine, common_path):
    for labels, name, cause in (
        ([1, "1"], "a.csv", "both be written"),
        (["a\rb", "c"], "a.csv", "would not survive"),
        ([1, 2], "a.gml", "cannot tell the format"),
        ([1, 2], "a.npz.gz", "uncompressed"),
        ([1, 2], "absent/a.npz", "cannot write"),
        ([1, 2], "absent/a.csv", "cannot write"),
    ):
        with pytest.raises(ms.InputError, match=cause):
            ms.write(ms.Network.from_edges(labels, labels[::-1], engine=engine), common_path / name)
    assert not list(common_path.iterdir())


@pytest.mark.parametrize("name", ["a.csv.gz", "a.npz"])
def test_a_full_disk_leaves_the_old_file(engine, common_path, monkeypatch, name):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    engine.ranks.on_root(lambda: (common_path / name).write_text("old"))
    for step in ("os.fsync", "gzip.GzipFile.write" if name.endswith(".gz") else "zipfile.ZipFile.open"):
        with monkeypatch.context() as patch, pytest.raises(ms.InputError, match="No space left"):
            patch.setattr(step, full)
            ms.write(motor(engine), common_path / name)
        assert engine.ranks.on_root(lambda: [path.read_text() for path in common_path.iterdir()]) == ["old"]


def test_an_atomic_file_keeps_links_and_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    with atomic_file(link) as file:
        file.write(b"new")
        assert real.read_bytes() == b""
    assert (real.read_bytes(), real.stat().st_mode & 0o777, link.is_symlink()) == (b"new", 0o600, True)


def test_unusable_folders(engine, common_path):
    def arrange():
        (common_path / "in.csv").touch()
        (common_path / "link.csv").symlink_to(common_path / "in.csv")
        (common_path / "folder.csv").mkdir()

    engine.ranks.on_root(arrange)
    for folder, name, cause in (
        ("", "in.csv", "overwrite the input"),
        ("", "link.csv", "overwrite the input"),
        ("", "folder.csv", "not an ordinary file"),
        ("in.csv", "a.csv", "a file has that name"),
        ("in.csv/below", "a.csv", "cannot write"),
    ):
        with pytest.raises(ms.InputError, match=cause):
            prepare_folder(engine.ranks, common_path / folder, [name], [common_path / "in.csv"])
    assert prepare_folder(engine.ranks, common_path / "x" / "y", ["a.csv"], []).is_dir()


def test_convert(engine, common_path, capsys):
    given, output = common_path / "in.txt", common_path / "new" / "out.csv.gz"
    engine.ranks.on_root(lambda: given.write_bytes("k:b:a\n1.500:č:y\n".encode("cp1250")))
    flags = "--columns a,b,k --undirected --delimiter : --decimal comma --encoding cp1250 --format edges"
    flags = [*flags.split(), "--engine", engine.name, "--json"]
    assert main(["convert", str(given), str(output), *flags]) == 0
    assert json.loads(engine.ranks.broadcast(capsys.readouterr().out))["transitions"] == 2
    assert gzip.decompress(output.read_bytes()).decode().split()[1:] == ["y,č,1500.0,1", "č,y,1500.0,1"]
    assert main(["convert", str(given), str(given), "--to", "edges", *flags]) == 2
    assert "overwrite the input" in engine.ranks.broadcast(capsys.readouterr().err)
    assert main(["convert", "ring:L=5", str(output), *flags]) == 2
