import numpy as np
import pytest

import markovsync as ms

NUMBERED = [(1, 2, 0.5), (2, 3, 1500.0), (3, 1, 2.0), (2, 1, 0.25)]
NAMED = [("a b", "é", 0.5), ("é", "c", 1500.0), ("c", "a b", 2.0), ("é", "a b", 0.25)]


def table(pattern, edges=NUMBERED):
    return "".join(
        pattern.format(s=s, t=t, w=w, comma=f"{w:g}".replace(".", ",")) + "\n" for s, t, w in edges
    )


CSV = "source,target,rate\n" + table("{s},{t},{w}")
NAMED_CSV = "source,target,rate\n" + table("{s},{t},{w}", NAMED)
SAME_AS_NUMBERED = {
    "no header": table("{s},{t},{w}"),
    "blanks": table("  {s}   {t} \t {w} "),
    "space and tab": table("{s} {t}\t{w}\t17\t18") + "\n",
    "aligned with tabs": table("{s}\t\t{t}\t\t{w}"),
    "pipes": table("{s} | {t} | {w}"),
    "comma and space": "Source, Target, Rate\n" + table("{s}, {t}, {w}"),
    "other order": "WEIGHT,to,From\n" + table("{w},{t},{s}"),
    "usual names with units": "from_state\tto_state\tRate [1/s]\n" + table("{s}\t{t}\t{w}"),
    "header in a comment": "# saved by NumPy\n# target source rate\n" + table("{t:.18e} {s:.18e} {w:.18e}"),
    "pandas' index": ",source,target,rate\n" + table("7,{s},{t},{w}"),
    "R's row names": '"from" "to" "rate"\n' + table('"r{s}{t}" {s} {t} {w}'),
    "one column as floats": "source,target,rate\n" + table("{s},{t}.0,{w}"),
    "decimal commas": "von;nach;Rate\n" + table("{s};{t};{comma}"),
    "decimal commas and blanks": table("{s} {t} {comma}"),
    "quoted decimal commas": table('"{s}","{t}","{comma}"'),
    "thousands": "from;to;rate\n1;2;0,5\n2;3;1.500,00\n3;1;2\n2;1;,25\n",
    "Excel's hint": "sep=;\n" + table("{s};{t};{w}"),
    "KONECT, though square": "% asym posweighted\n" + table("{s} {t} {w} 17"),
    "titles": "Rates from one state to the next\nExported,2024-03-01\n,,\n" + CSV,
    "title without a header": "My motor\n" + table("{s} {t} {w}"),
    "empty rows and columns": CSV.replace("\n", ",,\n,,,,\n \n"),
    "not from column A": table(",{s},{t},{w}"),
    "comments": "// one\n% two\n" + table("{s} {t} {w} # why, and how\n# three"),
    "comments after commas": CSV.replace("0.5", "0.5 # slow, too"),
    "fractions and Fortran": "1 2 1/2\n2 3 1.5D+03\n3 1 +2.\n2 1 0.250+000\n",
    "joined files": "\ufeff" + CSV.replace("\n3,1", "\n\ufeffsource,target,rate\n3,1"),
    "CR": CSV.replace("\n", "\r"),
    "CRLF and Ctrl-Z": CSV.replace("\n", "\r\n") + "\x1a",
    "no last line end": CSV.rstrip(),
}


@pytest.mark.parametrize("name", SAME_AS_NUMBERED)
def test_spellings_of_one_list(load, edges_of, name):
    assert edges_of(load(SAME_AS_NUMBERED[name])) == NUMBERED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(load, edges_of, encoding):
    assert edges_of(load(NAMED_CSV.encode(encoding))) == NAMED


def test_a_guessed_code_page_is_noted_and_can_be_named(load, edges_of, notes):
    content = "from,to,rate\nčas,łąka,1\n".encode("cp1250")
    load(content)
    assert "Windows-1252" in notes()
    assert edges_of(load(content, encoding="cp1250")) == [("čas", "łąka", 1)]


def test_two_encodings_in_one_file_would_split_a_state(load):
    with pytest.raises(ms.InputError, match=r"line 1: .*--encoding"):
        load("a,é,1\n".encode("cp1252") + "é,a,1\n".encode())


def test_labels_are_trimmed_and_composed(load, edges_of):
    text = 'from,to,rate\n"a\xa0b ",é,0.5\ne\u0301,c\xa0,1500\n c ,a b,2\né,a b,0.25\n'
    assert edges_of(load(text)) == NAMED


@pytest.mark.parametrize(
    "labels",
    [
        [5, 10**15, -3],
        [2**63 - 1, -(2**63) + 1, 0],
        [10**30, 10**30 + 1, 1],
        ["007", "7", "07"],
        ["v1.1", "1.10", "1.1"],
        ["NA", "nan", "null"],
        ["u", "v", "w"],
        ["start", "end", "to"],
        ["(0|1)", "(1|1)", "(1|0)"],
        ["Room 1", "Room 2", "Room 3"],
    ],
)
@pytest.mark.parametrize("rate", ["", ",1"])
def test_labels_of_any_kind_stay_apart(load, edges_of, labels, rate):
    edges = [(labels[k % 3], labels[(k + 1) % 3], 1.0) for k in range(4)]
    assert edges_of(load(table("{s},{t}" + rate, edges))) == edges


def test_short_lists_are_not_taken_for_named_matrices(load, edges_of):
    for edges in (
        [("a", "b", 1), ("a", "c", 1), ("b", "c", 1)],
        [("a", "b", 1), ("b", "1", 1), ("1", "a", 1)],
    ):
        assert edges_of(load(table("{s},{t},{w}", edges))) == edges


def test_states_are_numbered_as_by_from_edges(load, engine):
    for source, target in ([9, 4, 70], [4, 70, 9]), (["z", "b", "3"], ["b", "3", "z"]):
        network = load("source,target\n" + "".join(f"{s},{t}\n" for s, t in zip(source, target, strict=True)))
        expected = ms.Network.from_edges(source, target, engine=engine)
        assert network.labels.tolist() == expected.labels.tolist()
        assert network.source.tolist() == expected.source.tolist()


@pytest.mark.parametrize(
    "columns", ["b,a,speed", "3,2,1", ["B", "a", 1], {"source": "b", "target": 2, "rate": "speed"}]
)
def test_named_columns(load, edges_of, columns):
    assert edges_of(load("speed,a,b,other\n" + table("{w},{t},{s},9"), columns=columns)) == NUMBERED


def test_rates_of_one_on_request(load, edges_of):
    for columns in ("from,to", "rate=none"):
        assert edges_of(load("from,to,year\n1,2,1999\n", columns=columns)) == [(1, 2, 1)]


def test_optional_columns_and_their_empty_cells(load, notes):
    network = load("cost,source,target,rate,drive_im,winding\ninf,a,b,1,-2,\n,b,a,2,,-1\n")
    assert network.gather(network.winding).tolist() == [0, -1]
    assert network.gather(network.drive).tolist() == [-2j, 0]
    assert network.gather(network.cost).tolist() == [np.inf, 1]
    assert "empty winding as 0, first on line 2" in notes()


def test_knobs_of_a_table_that_people_wrote(load):
    network = load("from,to,rate,knob_k+,knob_k-,Knob Ca2+ (per mM),knob_[ATP],knob_F[pN]\na,b,1,1,2,3,4,5\n")
    assert list(network.knobs) == ["k+", "k-", "Ca2+", "[ATP]", "F"]
    assert network.gather(network.knobs["Ca2_"]).tolist() == [3]


def test_a_travel_cost_is_no_cost_of_driving(load, notes):
    assert load("From To Volume Cost\n1 2 5 0\n2 1 6 0.3\n").cost is None
    assert "ignored 'Cost'" in notes()


@pytest.mark.parametrize(
    ("above", "options"),
    [("% sym weighted\n", {}), ("# Undirected graph: x\n", {}), ("", {"undirected": True})],
)
def test_undirected(load, edges_of, above, options):
    network = load(above + "source target rate winding\n1 2 3 1\n2 2 5 0\n", **options)
    assert edges_of(network) == [(1, 2, 3), (2, 1, 3), (2, 2, 5)]
    assert network.gather(network.winding).tolist() == [1, -1, 0]


def test_gephi_gives_a_direction_to_each_row(load, edges_of):
    text = "Source,Target,Type,Id,Weight\na,b,Undirected,0,2\nb,c,Directed,1,3\n"
    assert edges_of(load(text)) == [("a", "b", 2), ("b", "a", 2), ("b", "c", 3)]
    assert load(text, undirected=True).transitions == 4


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("1 2\n2 3\n3 1\n", "every rate as 1"),
        ("% sym\n1 2 1\n2 1 1\n", "their rates add"),
        ("# Nodes: 3 Edges: 9\n1 2\n2 3\n3 1\n", "announces 9 edges"),
        ("from,to\nfree,bound\nbound,Free\n", "look alike, such as 'free', 'Free'"),
        ("1 2 1\n2 3 1\n3 1.000 1\n3 2 1\n", "except '1.000'"),
        (CSV + "3,NA,1\n", "except 'NA'"),
        (CSV + "#3,2,1\n", "look like transitions, from line 6"),
        (CSV + "3,3,1\n3,2,0\n", "self-loops (1)"),
    ],
)
def test_what_is_assumed_is_said(load, notes, text, remark):
    load(text)
    assert remark in notes()


def test_a_clean_table_needs_no_note(load, notes):
    load(CSV)
    assert notes() == ""


REFUSED = {
    "": "empty",
    "\n \n# nothing\n": "no transitions",
    "source,target,rate\n": "only a header",
    CSV + "3,2,-1\n": "line 6: the rate is -1",
    CSV + "\n# note\n3,2,nan\n": "line 8: the rate is nan",
    CSV + "3,2,-1\n3,2\n": "line 6: the rate is -1",
    CSV + "3,2,inf\n": "line 6: the rate is inf",
    CSV + "3,2,1e999\n": "line 6: .*beyond the range",
    CSV + "3,2,1e-999\n": "line 6: .*beyond the range",
    CSV + "3,2,1/0\n": "line 6: .*not a number",
    CSV + "3,2,1_0\n": "line 6: .*not a number",
    CSV + "3,2,fast\n": "line 6: the rate is 'fast'",
    CSV + "3,2\n": "line 6: too few fields",
    CSV + "3,2,0,5\n": "line 6: too many fields",
    CSV + "3,2,\n": "line 6: the rate is missing",
    CSV + "Total,,1502.75\n": "line 6: the target is missing",
    CSV + '3,"2,1\n': "line 6: a quote is opened",
    CSV + '3,"2"x,1\n': "line 6: text follows a closing quote",
    CSV + "3,\0,1\n": "line 6: a zero byte",
    "source,target,rate\n1,2,0,5\n2,1,1,5\n": "line 2: too many fields",
    "source,target,rate\n1,2\n2,1\n": "line 2: too few fields",
    "source,target,rate,cost\n1,2,1,0\n": "line 2: the cost is 0",
    "a b\nb c 1\nc a 2\n": "line 1: too few fields",
    "1 2 x\n2 3 1\n3 1 2\n": "line 1: the rate is 'x'",
    "1 2 5\n2 3\n3 1\n": "line 1: too many fields",
    "1,2,3\n" + CSV: "line 1: .*above the header",
    "New York Boston 3\nBoston Salem 1\nSalem Boston 2\n": "line 1: too many fields",
    "1,2,0,5\n2,3,1,25\n3,1,2,5\n": "decimal comma.*--columns",
    "one\ntwo\n": "--delimiter",
    "x,y,z\n1,2,3\n": "line 1: .*--columns",
    "from,to,year\n1,2,1999\n": "'year' holds numbers.*--columns",
    "from,to,weight,count\n1,2,3,4\n": "'weight', 'count' could each be the rate",
    "from;to;rate\n1;2;1.500\n2;1;3\n": "line 2: .*--decimal",
    "from\tto\trate\n1\t2\t1,500\n2\t1\t3\n": "line 2: .*--decimal",
    "from;to;rate\n1;2;0,5\n2;1;1.500\n": "line 3: .*line 2.*--decimal",
    "from,to,rate\na,#b,1\n#b,a,1\n": "line 3: .*quotes",
    "% bip unweighted\n1 1\n1 2\n": "bipartite",
    "0 1 0\n0 0 1\n1 0 0\n": "--format matrix or --format edges",
    "source,target,rate,markovsync_format\n1,2,1,4\n": "version 4.*upgrade",
}


@pytest.mark.parametrize("text", REFUSED, ids=range(len(REFUSED)))
def test_refusals_name_the_line_and_the_cause(load, text):
    with pytest.raises(ms.InputError, match=f"network.txt: .*{REFUSED[text]}"):
        load(text)


def test_flags_settle_what_is_ambiguous(load, edges_of):
    text = "from;to;rate\n1;2;1.500\n"
    assert edges_of(load(text, decimal="point")) == [(1, 2, 1.5)]
    assert edges_of(load(text, decimal="comma")) == [(1, 2, 1500)]
    assert edges_of(load("1:2:3\n", delimiter=":")) == [(1, 2, 3)]
    square = "0 1 0\n0 0 2\n3 0 0\n"
    assert edges_of(load(square, format="matrix")) == [(0, 1, 1), (1, 2, 2), (2, 0, 3)]
    assert edges_of(load(square, format="edges")) == [(0, 1, 0), (0, 0, 2), (3, 0, 0)]


@pytest.mark.parametrize(
    "options",
    [
        {"format": "csv"},
        {"source": "rows"},
        {"part": "x"},
        {"columns": "nothing,target"},
        {"columns": "source,source"},
        {"columns": "speed=rate"},
        {"columns": 3},
        {"delimiter": "ab"},
        {"decimal": ";"},
        {"encoding": "zlib"},
    ],
)
def test_options_that_cannot_apply_are_refused(load, options):
    with pytest.raises(ms.InputError, match=next(iter(options))):
        load(CSV, **options)


def test_paths_that_are_no_files(engine, common_path):
    for path, cause in ((common_path / "absent", "No such file"), (common_path, "folder"), (3, "path")):
        with pytest.raises(ms.InputError, match=cause):
            ms.read(path, engine=engine)
