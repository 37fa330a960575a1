import gzip

import numpy as np
import pandas as pd
import pytest
from scipy.stats import fisher_exact

import qfaray
from qfaray.analysis.genes.sets import find_gene_set, load_gene_sets
from qfaray.api.comparing import hit_tables

A, B, C, D = "YAL001C", "YAL002W", "YAL003W", "YAL004W-A"
UNIVERSE = {A: "AAA1", B: "BBB1", C: "CCC1", D: D}
OBO = """format-version: 1.2

[Term]
id: GO:0000001
name: root
namespace: biological_process

[Term]
id: GO:0000002
name: child
namespace: biological_process
alt_id: GO:0000009
is_a: GO:0000001 ! root

[Term]
id: GO:0000003
name: part
namespace: biological_process
relationship: part_of GO:0000002 ! child

[Term]
id: GO:0000004
name: regulator
namespace: biological_process
relationship: regulates GO:0000001 ! root
relationship: has_part GO:0000003 ! part

[Term]
id: GO:0000005
name: obsolete idea
is_a: GO:0000001
is_obsolete: true

[Typedef]
id: part_of
"""


def gaf(*records):
    lines = [
        f"SGD\tS0\t{symbol}\t{qualifier}\tGO:000000{term}\tREF\tIDA\t\tP\tprotein\t{synonyms}\tgene"
        for symbol, synonyms, qualifier, term in records
    ]
    return "\n".join(["!gaf-version: 2.2", *lines, ""])


def loaded(tmp_path, text, **options):
    (tmp_path / "annotation").write_text(text)
    sets = load_gene_sets(tmp_path / "annotation", UNIVERSE, **options)
    return {found.name: found.orfs for found in sets}


def test_gaf_propagates_and_respects_not_and_obsolete_terms(tmp_path):
    (tmp_path / "go.obo").write_text(OBO)
    text = gaf(
        ("AAA1", A, "involved_in", 3),
        ("BBB1", f"OLD1|{B}", "", 9),
        ("CCC1", C, "NOT|involved_in", 2),
        ("CCC1", C, "", 4),
        (D, "", "", 5),
        (D, "", "", 7),
    )
    assert loaded(tmp_path, text, ontology=tmp_path / "go.obo") == {
        "root": {A, B},
        "child": {A, B},
        "part": {A},
        "regulator": {C},
        "GO:0000007": {D},
    }


def test_an_obsolete_term_gives_way_to_its_replacements_or_is_reported(tmp_path, caplog):
    stanzas = {
        6: ["replaced_by: GO:0000008 ! obsolete in its turn", "is_a: GO:0000004"],
        8: ["replaced_by: GO:0000002", "replaced_by: GO:0000004", "replaced_by: GO:0000006"],
        0: ["consider: GO:0000003"],
    }
    obsolete = [
        "\n".join([f"\n[Term]\nid: GO:000000{number}", "is_obsolete: true", *lines, ""])
        for number, lines in stanzas.items()
    ]
    (tmp_path / "go.obo").write_text(OBO + "".join(obsolete))
    text = gaf(("AAA1", A, "", 6), ("BBB1", B, "", 0), ("CCC1", C, "", 2))
    assert loaded(tmp_path, text, ontology=tmp_path / "go.obo") == {
        "root": {A, C},
        "child": {A, C},
        "regulator": {A},
    }
    assert "no replacement" in caplog.text and "GO:0000000" in caplog.text


def test_an_alias_of_another_gene_is_not_taken_for_ours(tmp_path):
    text = gaf(("ZZZ1", "YPR001W|AAA1", "", 1), ("BBB1", "YPR002W", "", 1), ("CCC1", "", "", 1))
    assert loaded(tmp_path, text) == {"GO:0000001": {C}}


@pytest.mark.parametrize(
    "text",
    [
        f"ends\tna\t{A}\tbbb1\tYPR001W\n",
        f"GO:0000001\tends\t{A}\t{B}\t{B}\nunscreened\t\tYPR001W\n",
        f"GroupName\tGroupID\tGroupORFs\nends\tGO:0000001\t{A} {B} {A} \n",
        f'Notes,GroupName,GroupID,GroupORFs\r\n"a, b",ends,Lab,{A.lower()} {B}\r\n',
        f"{A}\tAAA1\tS1\tP\tends\tGO:0000001\tORF|Verified\n{C}\tCCC1\tS3\tP\tother\t\tORF\n"
        f"{B}\t\tS2\tP\tends\tGO:0000001\tORF|Dubious\n",
    ],
    ids=["gmt", "gmt with names", "qfa", "qfa as csv", "slim"],
)
def test_each_format_gives_the_same_set(tmp_path, text):
    assert loaded(tmp_path, text) == {"ends": {A, B}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is not a GAF"),
        (OBO, "--ontology"),
        ("set\tna\tTP53\n", "annotates none of the screened ORFs"),
        (gaf(("AAA1", A, "", 1)) + "SGD\tS0\tBBB1\n", "line 3: a GAF has"),
        ("SGD\tGO:0000001\n" + gaf(("AAA1", A, "", 1)), "line 1: a GAF has"),
    ],
)
def test_unusable_annotation_is_refused(tmp_path, text, message):
    with pytest.raises(qfaray.InputError, match=message):
        loaded(tmp_path, text)


def test_a_set_is_found_by_identifier_or_name(tmp_path):
    (tmp_path / "sets.gmt").write_text(f"GO:0000001\tTelomere capping\t{A}\n")
    sets = load_gene_sets(tmp_path / "sets.gmt", UNIVERSE)
    assert find_gene_set(sets, "go:0000001") == find_gene_set(sets, "telomere capping") == sets[0]
    with pytest.raises(qfaray.InputError, match="Similar terms are 'Telomere capping'"):
        find_gene_set(sets, "telomere")


@pytest.mark.parametrize(("type", "genes"), [("all", f"{A} {B}"), ("enhancer", B)])
def test_type_chooses_the_hits(tmp_path, type, genes):
    (tmp_path / "sets.gmt").write_text(f"ends\t\t{A}\t{B}\t{C}\n")
    result = pd.DataFrame({"orf": [A, B, C, D], "type": ["suppressor", "enhancer", "none", "none"]})
    assert qfaray.enrich(result, tmp_path / "sets.gmt", type=type)["genes"][0] == genes
    without_hits = qfaray.enrich(result.assign(type="none"), tmp_path / "sets.gmt", type=type)
    assert without_hits["q_value"].tolist() == [1]


def test_slim_matches_fishers_test_on_sets_counted_separately(shared):
    from statsmodels.stats.multitest import multipletests

    report, path = shared / "data/genome-fitness/addinall_GIS.txt", "go_slim_mapping.tab.gz"
    ours = qfaray.enrich(report, shared / "data/go" / path, aspect="P").set_index("term")
    screened = pd.read_csv(report, sep="\t", skiprows=28).set_index("ORF")
    with gzip.open(shared / "data/go" / path) as file:
        slim = pd.read_csv(file, sep="\t", header=None)
    slim = slim[slim[0].isin(screened.index) & (slim[3] == "P")]
    p_values = slim.groupby(5)[0].agg(
        lambda orfs: (
            fisher_exact(
                np.bincount(
                    2 * screened.index.isin(orfs) + (screened["Q"] < 0.05), minlength=4
                ).reshape(2, 2),
                alternative="greater",
            ).pvalue
        )
    )
    assert sorted(ours.index) == p_values.index.tolist()
    ours = ours.loc[p_values.index]
    np.testing.assert_allclose(ours["p_value"], p_values)
    np.testing.assert_allclose(ours["q_value"], multipletests(p_values, method="fdr_bh")[1])


def test_propagation_matches_goatools(shared):
    from goatools.godag.go_tasks import get_go2ancestors
    from goatools.obo_parser import GODag

    obo, slim = shared / "data/go/goslim_yeast.obo", shared / "data/go/go_slim_mapping.tab.gz"
    table = hit_tables(shared / "data/genome-fitness/addinall_GIS.txt")[""]
    universe = dict(zip(table["orf"], table["gene"], strict=True))
    graph = GODag(str(obo), optional_attrs={"relationship"}, prt=None)
    expected = {}
    for direct in load_gene_sets(slim, universe):
        terms = {direct.term}
        if direct.term in graph:
            lineage = get_go2ancestors({graph[direct.term]}, {"part_of"})
            terms = {graph[direct.term].id} | lineage.get(graph[direct.term].id, set())
        for term in terms:
            expected.setdefault(term, set()).update(direct.orfs)
    assert {s.term: s.orfs for s in load_gene_sets(slim, universe, ontology=obo)} == expected
