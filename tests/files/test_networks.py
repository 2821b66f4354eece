import re

import networkx as nx
import numpy as np
import pytest

from cbdash.files.agents import read_opinions, read_traits
from cbdash.files.errors import FileError
from cbdash.files.networks import read_network
from cbdash.resources import DATA

EDGES = {("a", "b", 1), ("b", "c", -1), ("c", "a", 1), ("a", "c", -1)}


def edges_of(table):
    names = table.names or "abcdefgh"
    return {
        (names[s], names[t], sign)
        for s, t, sign in zip(table.sources, table.targets, table.signs, strict=True)
    }


def graph():
    network = nx.DiGraph()
    network.add_nodes_from("abc")
    network.add_weighted_edges_from(sorted(EDGES), "sign")
    return network


def graphml(body, keys=""):
    nodes = '<node id="a"/><node id="b"/>'
    return f'<graphml>{keys}<graph edgedefault="directed">\n{nodes}\n{body}</graph></graphml>'


WRITERS = {
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "edgelist": nx.write_edgelist,
    "plain edgelist": lambda g, path: nx.write_edgelist(g, path, data=["sign"]),
    "pandas edges": lambda g, path: nx.to_pandas_edgelist(g).to_csv(path),
    "pandas matrix": lambda g, path: nx.to_pandas_adjacency(g, weight="sign").to_csv(path),
    "column labels": lambda g, path: nx.to_pandas_adjacency(g, weight="sign").to_csv(path, index=False),
    "row labels": lambda g, path: nx.to_pandas_adjacency(g, weight="sign").to_csv(path, header=False),
    "numpy": lambda g, path: np.savetxt(path, nx.to_numpy_array(g, weight="sign")),
}


@pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)
def test_whatever_networkx_writes_is_known_by_its_content(tmp_path, writer):
    writer(graph(), tmp_path / "upload")
    assert edges_of(read_network(tmp_path / "upload")) == EDGES


@pytest.mark.parametrize(
    "content",
    [
        "Target;Source;Weight\nb;a;0,5\nc;b;-2\na;c;1\nc;a;−1.234,5\n",
        "from,to,sign\na,b,+\nb,c,-\nc,a,Positive\na,c,negative\n",
        "# comment\n% another\na\tb\t1\nb\tc\t-1\nc\ta\t1\na\tc\t-1\n",
        "who,C,A,B\na,-1,0,1\nb,-1,0,0\nc,0,1,0\n",
        '"a" "b" "c"\n"a" 0 1 -1\n"b" 0 0 -1\n"c" 1 0 0\n',
        "My network\n\n,a,b,c\na,-,1,-1\nb,,-,-1\nc,1,,-\n",
        ",a,b,c,Remarks\na,0,1,-1,new\nb,0,0,-1,\nc,1,0,0,left\n",
        "c,b,a,\n-1,1,0,a\n-1,0,0,b\n0,0,1,c\n",
        "0;0,5;-1\n0;0;-0,5\n1;0;0\n",
    ],
)
def test_other_tools_and_hands(write, content):
    assert edges_of(read_network(write(content))) == EDGES


def test_a_matrix_in_a_workbook_has_numbers_for_names(workbook):
    table = read_network(
        workbook([["Notes"]], [[], [None, None, 7, 8], [None, 7, 0, -1], [None, 8, None, 0]])
    )
    assert edges_of(table) == {("7", "8", -1)}
    assert "the row influences the column" in table.notes[1]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("source,target\n10,2\n2,1.0\n", ("1", "2", "10")),
        ("source,target\n10,NA\n007,'=x\n", ("10", "NA", "007", "=x")),
        ("0,1,1\n1,2,-1\n2,3,1\n3,0,1\n3,1,1\n", ("0", "1", "2", "3")),
        (",0,1\n0,0,1\n1,-1,0\n", ("0", "1")),
        ("0,1\n1,0\n", None),
    ],
)
def test_names_and_their_order(write, content, names):
    assert read_network(write(content)).names == names


def test_the_notes_account_for_every_change(write):
    rows = [
        "a,b,2.5,Undirected",
        "a,b,1,Directed",
        "c,c,1,Directed",
        "a,d,0,Directed",
        "e,,,",
        "A,b,-1,Directed",
    ]
    table = read_network(write("\n".join(["Source,Target,Weight,Type", *rows])))
    assert edges_of(table) == {("a", "b", 1), ("b", "a", 1), ("A", "b", -1)}
    for words in (
        "1 undirected edge",
        "weight of 1 edge",
        "1 edge of weight 0",
        "1 duplicate",
        "1 self-loop",
    ):
        assert words in " ".join(table.notes)
    assert "Kept 3 isolated agents, without edges: c, d, e." in table.notes
    assert "These names look alike, but were kept as different agents: a, A." in table.notes


def test_graphml_defaults_and_mixed_directions(write):
    keys = '<key id="d0" for="edge" attr.name="Weight"><default>-2</default></key>'
    body = '<node id="c"/><edge source="a" target="b" directed="false"/>'
    body += '<edge source="b" target="c"><data key="d0">3</data></edge>'
    assert edges_of(read_network(write(graphml(body, keys)))) == {
        ("a", "b", -1),
        ("b", "a", -1),
        ("b", "c", 1),
    }


def test_igraph_names_its_nodes_in_an_attribute(write):
    nodes = "".join(f'<node id="n{i}"><data key="v">{name}</data></node>' for i, name in enumerate("xy"))
    key, edge = '<key id="v" attr.name="name"/>', '<edge source="n0" target="n1"/>'
    text = f"<graphml>{key}<graph>{nodes}{edge}</graph></graphml>"
    assert edges_of(read_network(write(text))) == {("x", "y", 1), ("y", "x", 1)}


@pytest.mark.parametrize("start", ["graph\n[", 'Creator "igraph" graph [', "graph [ multigraph 1"])
def test_gml_without_labels_and_with_a_repeated_edge(write, start):
    edge = "edge [ source 1 target 2 value -3 ]"
    table = read_network(write(f"{start} node [ id 1 ] node [ id 2 ] {edge} {edge} ]"))
    assert edges_of(table) == {("1", "2", -1), ("2", "1", -1)}
    assert "1 duplicate" in " ".join(table.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target,sign\na,b,1\nb,c,yes\n", "row 3, column “sign”: “yes” is not a sign"),
        ("source,target,sign\na,,1\n", "row 2, column “target”: the name is missing"),
        ("source,target,sign\na,b,1\na,b,-1\n", "row 3: the edge from “a” to “b” is given twice"),
        ("person,friend\na,b\nb,c\n", "needs the columns “source”"),
        ("agent,opinion\na,0.5\nb,1\n", "needs the columns “source”"),
        (",a,b\na,0,x\nb,1,0\n", "row 2, column “b”: “x” is not a sign"),
        (",a,b\na,0,1\nc,1,0\n", "row 3, column 1: “c” has a row, but no column"),
        (",a,b,c\na,0,1\nb,1,0,0\nc,1,0,0\n", "row 2, column “c”: the row ends early"),
        ("0,1,0,1\n1,0,0,1\n", "2 rows and 4 columns"),
        ("0,1,0\n1,0,-1\n", "2 rows and 3 columns"),
        ("u,v\n1,2\n2,3\n", "could be a small matrix or an edge list"),
        ("1,2,1\n2,3,-1\n3,1,1\n", "could be a small matrix or an edge list"),
        (graphml('<edge source="a" target="z"/>'), "line 3: the edge's end “z” is not a node"),
        (graphml('<edge source="a" target="b"><data key="sign">x</data></edge>'), "line 3, attribute “sign”"),
        (graphml("<edge>"), "line 3, column"),
        (
            '<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>',
            "entities are not accepted",
        ),
        ("<?xml version='1.0'?><svg/>", "not GraphML"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "end “2” is not a node"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(write, content, message):
    with pytest.raises(FileError, match="data.csv.*" + re.escape(message)):
        read_network(write(content))


def test_the_examples_describe_the_same_agents_and_say_that_they_are_made_up():
    folder = DATA / "examples"
    networks = [read_network(path) for path in folder.glob("network*")]
    tables = [read_opinions(folder / "opinions.csv"), read_traits(folder / "traits.csv"), *networks]
    assert len(networks) == 4
    assert (
        len({table.names for table in tables}) == len({frozenset(edges_of(table)) for table in networks}) == 1
    )
    assert all("Made-up example" in path.read_text(encoding="utf-8") for path in folder.iterdir())
