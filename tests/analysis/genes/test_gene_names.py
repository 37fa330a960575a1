"""Genes' names and positions, lists of genes, and linkage."""

import numpy as np
import pandas as pd
import pytest

from qfaray.analysis.genes.linkage import clusters
from qfaray.analysis.genes.names import GeneNames, split_names
from qfaray.analysis.hits.criteria import Criteria
from qfaray.analysis.hits.ranking import hits, rows_of
from qfaray.errors import InputError
from tests.analysis.synthetic import handmade_run, write_features


@pytest.fixture
def features(tmp_path):
    """ORF00 to ORF04 lie 30 kb apart, and the last ORF was not screened."""
    genes = {
        "ORF00": "",
        "ORF01": "ARG5,6",
        "ORF02": "OCT1",
        "ORF03": "",
        "ORF04": "",
        "X": "CDC13",
    }
    return write_features(tmp_path, genes)


def test_names_and_context_join_the_hits(features, tmp_path):
    (tmp_path / "names.csv").write_text("orf;gene\norf02;MINE\nORF03;ORF03\n")
    criteria = Criteria(gene_names=[features, tmp_path / "names.csv"])
    table = hits(handmade_run("jhm"), criteria).set_index("orf").sort_index()
    assert table["gene"].tolist() == ["GEN0", "ARG5,6", "MINE", "GEN3", "GEN4"]
    found = table.loc["ORF01", ["chromosome", "position", "sgd_id", "description"]]
    assert found.tolist() == ["IV", 30_500, "S000000001", 'About "ORF01"']


def test_sgds_own_table(shared):
    genes = GeneNames(shared / "data/go/SGD_features.tab.gz")
    assert genes.locus("cdc13") == genes.locus("EST4") == ("IV", 63_631)
    orfs = np.array(["YDR217C", "YER069W", "YDR269C"], object)
    assert genes.names(orfs, orfs).tolist() == ["RAD9", "ARG5,6", "YDR269C"]


def test_linked_orfs_are_set_aside(features):
    criteria = Criteria(gene_names=features, linked_to="cdc13", linked_kb=65, fdr=0.35)
    table = hits(handmade_run("ihm"), criteria)
    assert table["orf"].tolist() == ["ORF01", "ORF02", "ORF00", "ORF03", "ORF04"]
    assert table["linked_to"].tolist() == ["", "", "", "cdc13", "cdc13"]
    assert (table["direction"] != "none").tolist() == [True, True, False, False, False]
    assert table["expected_fdr"].isna().tolist() == [False, False, False, True, True]


def test_refusals(features):
    with pytest.raises(InputError, match=r"add --gene-names SGD_features"):
        Criteria(linked_to="CDC13")
    with pytest.raises(InputError, match="Did you mean CDC13"):
        Criteria(gene_names=features, linked_to="CDC31")
    features.write_text(features.read_text().replace("\t31000\t", "\tfar\t"))
    with pytest.raises(InputError, match=r"features\.tab: the stop of ORF01 is 'far'"):
        GeneNames(features)


def test_a_table_that_a_spreadsheet_has_saved(features):
    orfs, text = pd.Series(["ORF01"]), features.read_text()
    expected = GeneNames(features).context(orfs)
    features.write_text(text.replace("\t4\t30000\t", "\t4.0\t30.000\t"), "utf-16", newline="\r\n")
    pd.testing.assert_frame_equal(GeneNames(features).context(orfs), expected)


def test_lists_of_genes(caplog):
    listed = split_names(["rad9, arg5,6,EXO1;\nrad9", "a b"], known=["ARG5,6", "A B"])
    assert listed == ["rad9", "arg5,6", "EXO1", "a b"]
    table = hits(handmade_run("ihm"))
    assert rows_of(table, "gen0,ORF03 RAD9")["gene"].tolist() == ["GEN3", "GEN0"]
    assert "'RAD9'" in caplog.text
    with pytest.raises(InputError, match="no screened ORF or gene"):
        rows_of(table, "RAD9")


@pytest.mark.parametrize("share", [0.02, 0.2])
def test_a_run_of_hits_is_found_and_scattered_hits_are_not(share):
    random, index = np.random.default_rng(0), np.arange(4000)
    table = pd.DataFrame({"gene": index, "chromosome": index // 250, "position": index * 3000.0})
    for _ in range(5):
        table["direction"] = np.where(random.random(4000) < share, "enhancer", "none")
        assert not clusters(table)
    table.loc[600:615, "direction"] = "enhancer"
    (found,) = clusters(table)
    assert found.chromosome == "2" and set(range(600, 616)) <= set(found.genes)
    assert "--linked-to" in found.in_words()
