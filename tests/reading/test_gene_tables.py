"""The formats that genes come in, and the rows and columns in them that are neither samples nor genes."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import pyncvreg as ncv

X = pd.DataFrame({"GA": [7.5, 6.25, 8, 1], "GB": [5.25, 5.5, 4, 9], "GC": [1.5, 2.5, 2, 3]}, ["s1", "s2", "s3", "s4"])
SAMPLES = "s1\ts2\ts3\ts4\n"
AGES = "sample,age\ns3,30\ns1,10\ns4,40\ns2,20\n"


def reported(match):
    return pytest.warns(ncv.NcvregWarning, match=match)


def genes(pattern):
    """A line for each gene, which starts as the pattern says."""
    return "".join(
        "\t".join([pattern.format(g=gene, k=7001 + k), *map(str, X[gene])]) + "\n" for k, gene in enumerate(X)
    )


GEO_HEAD = """!Series_title\t"A study, of many words"
!Series_summary\t"One; two; three"

!Sample_title\t"a"\t"b"\t"c"\t"d"
!Sample_geo_accession\t"s1"\t"s2"\t"s3"\t"s4"
!Sample_status\t"Public"\t"Public"\t"Public"\t"Public"
!Sample_characteristics_ch1\t"age: 10"\t"age: 20"\t"status: dead"\t"age: 40"
!Sample_characteristics_ch1\t"status: alive"\t"status: dead"\t"age: 30"\t"status: alive"
!series_matrix_table_begin
"ID_REF"\t"s1"\t"s2"\t"s3"\t"s4"
"""
GEO_END = "!series_matrix_table_end\n"
# Each format's name, content, and what is left out of it.
FORMATS = {
    "cBioPortal": ("Hugo_Symbol\tEntrez_Gene_Id\t" + SAMPLES + genes("{g}\t{k}"), "'Entrez_Gene_Id'"),
    "cBioPortal data": ("Hugo_Symbol\tEntrez_Gene_Id\tCytoband\t" + SAMPLES + genes("{g}\t{k}\t1"), "'Cytoband'"),
    "GCT 1.2": ("#1.2\n3\t4\nName\tDescription\t" + SAMPLES + genes("{g}\t{k}"), "'Description'"),
    "GCT 1.3": (
        "#1.3\n3\t4\t2\t1\nid\tpr_gene_id\trank\t" + SAMPLES + "age\tna\tna\t10\t20\t30\t40\n" + genes("{g}\t{k}\t1"),
        "'pr_gene_id', 'rank'",
    ),
    "GEO": (GEO_HEAD + genes('"{g}"') + GEO_END, ""),
    "featureCounts": (
        '# Program:featureCounts v2.0.1; Command:"featureCounts" "-a" "a b.gtf"\n'
        "Geneid\tChr\tStart\tEnd\tStrand\tLength\tgene_name\t" + SAMPLES + genes("{g}\t1\t{k}\t9{k}\t+\t{k}\tname"),
        "'Chr', 'Start', 'End', 'Strand', 'Length', 'gene_name'",
    ),
    "htseq-count": (
        "\t\t" + SAMPLES + genes("{g}\t{k}") + "__no_feature\t\t90\t80\t70\t60\n__ambiguous\t\t9\t8\t7\t6\n",
        "'__no_feature', '__ambiguous'",
    ),
}
SAVED_AGAIN = {
    "as written": str.encode,
    "compressed": lambda text: gzip.compress(text.encode()),
    "on Windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "with trailing spaces": lambda text: text.replace("\n", " \n").encode(),
    "with semicolons": lambda text: text.replace(";", "").replace("\t", ";").encode(),
}


@pytest.mark.parametrize("save", SAVED_AGAIN)
@pytest.mark.parametrize("transpose", [True, None])
@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_found_by_its_content(write, name, transpose, save):
    content, left_out = FORMATS[name]
    path, ages = write(SAVED_AGAIN[save](content), "data"), write(AGES, "ages.csv")
    data = ncv.read_data(path, transpose=transpose, response_file=ages, response="age")
    pd.testing.assert_frame_equal(data.X, X)
    assert data.y.to_dict() == {"s1": 10, "s2": 20, "s3": 30, "s4": 40}
    assert all(part in str(data) for part in (name, "a column for each observation", left_out))


@pytest.mark.parametrize("name", ["cBioPortal", "GCT 1.3", "GEO"])
def test_a_format_is_found_in_a_workbook_too(tmp_path, name):
    pytest.importorskip("python_calamine")
    workbook = pytest.importorskip("openpyxl").Workbook()
    for line in FORMATS[name][0].replace('"', "").splitlines():
        workbook.active.append([float(cell) if cell[:1].isdigit() else cell for cell in line.split("\t")])
    workbook.save(tmp_path / "a.xlsx")
    pd.testing.assert_frame_equal(ncv.read_data(tmp_path / "a.xlsx", transpose=True).X, X)


def test_a_table_of_genes_can_be_read_as_it_lies(write):
    path = write(FORMATS["cBioPortal"][0])
    pd.testing.assert_frame_equal(ncv.read_data(path, transpose=False).X, X.T)
    assert ncv.read_data(path, response="s1").y.to_dict() == X.loc["s1"].to_dict()
    assert ncv.read_data(path, response="GC").y.to_dict() == X["GC"].to_dict()
    with reported("Confirm that with transpose=True"):
        pd.testing.assert_frame_equal(ncv.read_data(path).X, X)


def test_a_title_does_not_hide_the_format(write):
    data = ncv.read_data(write("Our study\n\n" + FORMATS["cBioPortal"][0]), transpose=True)
    assert (data.X.equals(X), "cBioPortal" in str(data)) == (True, True)


def test_a_table_that_a_spreadsheet_has_turned_is_not_turned_back(write):
    cells = zip(*(line.split("\t") for line in FORMATS["cBioPortal"][0].splitlines()), strict=True)
    path = write("\n".join(map("\t".join, cells)))
    with reported("not observations: 'Entrez_Gene_Id'"):
        pd.testing.assert_frame_equal(ncv.read_data(path, row_names="Hugo_Symbol").X, X)
    with reported("not observations: 'Entrez_Gene_Id'"), reported("identifiers: 'Hugo_Symbol'"):
        pd.testing.assert_frame_equal(ncv.read_data(path).X, X)


def test_another_annotation_can_name_the_genes(write):
    path = write(FORMATS["cBioPortal"][0].replace("GB", ""))
    assert list(ncv.read_data(path, transpose=True, drop="Entrez_Gene_Id").X) == ["GA", "7002", "GC"]
    assert list(ncv.read_data(path, transpose=True, row_names="entrez_gene_id").X) == ["7001", "7002", "7003"]


@pytest.mark.parametrize("name", ["GCT 1.3", "GEO"])
def test_the_response_among_the_samples_annotations(write, name):
    data = ncv.read_data(write(FORMATS[name][0]), response="age", drop=["s2", "GB"])
    pd.testing.assert_frame_equal(data.X, X.drop(index="s2", columns="GB"))
    assert data.y.to_dict() == {"s1": 10, "s3": 30, "s4": 40}


def test_a_series_matrix_without_a_table_gives_the_outcomes_of_another_file(write):
    series = write(GEO_HEAD + GEO_END, "series.txt")
    with pytest.raises(ValueError, match=r"no measurements.*response_file="):
        ncv.read_data(series)
    counts = write("gene,d,c,b,a\nGA,1,2,4,9\n")
    data = ncv.read_data(counts, transpose=True, response_file=series, response=["age", "status"])
    assert data.y.T.to_dict("list") == {"d": [40, 0], "c": [30, 1], "b": [20, 1], "a": [10, 0]}


def test_each_formats_own_missing_values(write):
    geo = write(FORMATS["GEO"][0].replace("6.25", "null"))
    assert ncv.read_data(geo, missing="keep").X["GA"].isna().tolist() == [False, True, False, False]
    gct = ncv.read_data(write(FORMATS["GCT 1.3"][0].replace("\t20\t", "\t-666\t")), response="age", missing="keep")
    assert gct.y.isna().tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FORMATS["GCT 1.2"][0].replace("3\t4", "5\t4", 1), "truncated.*line 2 promises 5 genes, and there are 3"),
        (FORMATS["GCT 1.2"][0].replace("3\t4", "3", 1), "Line 2 .* 2 whole numbers"),
        ("#1.3\n3\t4\t0\t0\n", "truncated"),
        (GEO_HEAD + genes("{g}"), "truncated.*table_end is missing"),
        (GEO_HEAD[:150], "truncated"),
        (FORMATS["GEO"][0].replace('REF"\t"s1', 'REF"\t"s9'), "'s9' is not on the line"),
        ("Hugo_Symbol\tEntrez_Gene_Id\nGA\t1\n", "without any samples"),
        (FORMATS["cBioPortal"][0][:-8], "Line 4 has 5 values"),
    ],
)
def test_a_file_that_breaks_its_format(write, content, message):
    with pytest.raises(ValueError, match=message):
        ncv.read_data(write(content), transpose=True)


def test_a_gct_file_with_more_than_it_promises(write):
    with reported("counts 2 genes and 4 samples, but there are 3 and 4"):
        assert ncv.read_data(write(FORMATS["GCT 1.2"][0].replace("3\t4", "2\t4", 1)), transpose=True).X.shape == (4, 3)


def test_counted_files_match_their_samples(write):
    content = FORMATS["featureCounts"][0].replace(SAMPLES, "a/s1.bam\ta/s2.sorted.bam\ts3_Aligned.out.bam\ts4.sam\n")
    assert ncv.read_data(write(content), response_file=write(AGES, "y.csv")).y.tolist() == [10, 20, 30, 40]


def test_htseq_without_a_header(write):
    data = ncv.read_data(write(genes("{g}") + "__no_feature\t9\t8\t7\t6\n"), transpose=True)
    pd.testing.assert_frame_equal(data.X, X.reset_index(drop=True))


def test_cbioportals_clinical_files(write):
    head = "#Patient\tSample\tMonths\tStatus\n#a, b\tc\td\te\n#STRING\tSTRING\tNUMBER\tSTRING\n#1\t1\t1\t1\n"
    rows = "p2\ts2\t6.5\t0:LIVING\np1\ts1\t3.5\t1:DECEASED\np3\ts3\t[Not Available]\t[Pending]\np1\ts4\t9\t1:DECEASED\n"
    clinical = write(head + "PATIENT_ID\tSAMPLE_ID\tOS_MONTHS\tOS_STATUS\n" + rows, "clinical.txt")
    with reported("Dropped 1 of 4 rows"):
        data = ncv.read_data(
            write(FORMATS["cBioPortal"][0]),
            response_file=clinical,
            response=["OS_MONTHS", "OS_STATUS"],
            missing="drop_rows",
        )
    assert data.y.T.to_dict("list") == {"s1": [3.5, 1], "s2": [6.5, 0], "s4": [9, 1]}
    assert list(ncv.read_data(clinical, missing="keep").X) == ["OS_MONTHS", "OS_STATUS"]


@pytest.mark.parametrize("gap", [" ", "\t"])
def test_plink(write, gap):
    rows = "FID IID PAT MAT SEX PHENOTYPE rs1_A\n1 101 0 0 1 1 0\n2 102 0 0 2 2 NA\n3 103 0 0 0 -9 2\n4 104 0 0 1 0 1\n"
    data = ncv.read_data(write(rows.replace(" ", gap)), response="PHENOTYPE", missing="keep")
    assert (list(data.X), list(data.X.index)) == (["SEX", "rs1_A"], ["101", "102", "103", "104"])
    np.testing.assert_array_equal(
        data.X.assign(y=data.y).T, [[1, 2, np.nan, 1], [0, np.nan, 2, 1], [1, 2, np.nan, np.nan]]
    )


def test_plink_with_a_measured_phenotype_and_families(write):
    path = write("FID IID PAT MAT SEX PHENOTYPE rs1_A\nf 1 0 0 0 0 0\nf 2 0 0 0 2 1\ng 1 0 0 0 1.5 2\n")
    assert ncv.read_data(path, response="PHENOTYPE").y.to_dict() == {"f_1": 0, "f_2": 2, "g_1": 1.5}
    assert list(ncv.read_data(path).X) == ["rs1_A"]


@pytest.fixture
def h5ad(tmp_path):
    anndata = pytest.importorskip("anndata")

    def write(matrix):
        # Not every version of anndata can write pandas 3's strings.
        samples, names, sexes = (pd.Index(list(each), dtype=object) for each in (X.index, X, "MF"))
        obs = pd.DataFrame({"age": [10, 20, 30, 40], "sex": pd.Categorical(list("MFFM"), sexes)}, samples)
        anndata.AnnData(matrix, obs, pd.DataFrame(index=names), layers={"twice": 2 * matrix}).write_h5ad(
            tmp_path / "study"
        )
        return tmp_path / "study"

    return write


@pytest.mark.parametrize("store", [np.float32, scipy.sparse.csr_matrix, scipy.sparse.csc_matrix])
def test_h5ad(h5ad, store):
    path = h5ad(store(X.to_numpy()))
    data = ncv.read_data(path, response="age", covariates="sex", drop="s2")
    assert (data.X["GA"].dtype == pd.SparseDtype(float, 0)) == (store is not np.float32)
    assert data.X.to_dict("list") == {"sex": list("MFM"), **X.drop("s2").to_dict("list")}
    assert (data.y.to_dict(), list(data.X["sex"].cat.categories)) == ({"s1": 10, "s3": 30, "s4": 40}, ["M", "F"])
    np.testing.assert_array_equal(ncv.read_data(path, table="twice").X, 2 * X)
    with pytest.raises(ValueError, match="among 'twice', 'X'"):
        ncv.read_data(path, table="raw")


def test_h5ad_files_that_are_refused(h5ad):
    h5py = pytest.importorskip("h5py")
    path = h5ad(scipy.sparse.csr_matrix(X))
    with h5py.File(path, "r+") as file:
        file["X/indices"][0] = 99
    with pytest.raises(ValueError, match="corrupt"):
        ncv.read_data(path)
    with h5py.File(path, "r+") as file:
        del file["X"]
        file.create_dataset("X", (10**6, 10**6), float, chunks=True)
    with pytest.raises(ValueError, match="expands to more than"):
        ncv.read_data(path)
    with h5py.File(path, "w") as file:
        file.create_group("assays")
    with pytest.raises(ValueError, match=r"Seurat.*Convert"):
        ncv.read_data(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="truncated"):
        ncv.read_data(path)


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


@pytest.mark.parametrize("array", [X.to_numpy(), np.asfortranarray(X, ">f4"), X.to_records(index=False)])
def test_npy(write, array):
    with reported("by position"):
        data = ncv.read_data(write(npy(array), "X"), response_file=write(npy([1, 2, 3, 5]), "y"))
    assert (data.X.to_numpy().tolist(), data.y.tolist()) == (X.to_numpy().tolist(), [1, 2, 3, 5])


@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("matrix", [X.to_numpy(), np.array([[0, 2], [2, 1]])])
def test_matrix_market(write, store, matrix):
    content = io.BytesIO()
    scipy.io.mmwrite(content, store(matrix), comment="a note")
    read = ncv.read_data(write(content.getvalue()), transpose=True).X
    assert scipy.sparse.issparse(read) == (store is not np.array)
    np.testing.assert_array_equal(read if store is np.array else read.toarray(), matrix.T)


MARKET = "%%MatrixMarket matrix coordinate real general\n"
REFUSED = {
    "only running code could load": npy(np.array([{}, {}])),
    r"not a table.*\(2, 2, 2\)": npy(np.ones((2, 2, 2))),
    "type complex128": npy(np.ones((2, 2), complex)),
    "truncated.*too short for an array": npy(X)[:-1],
    "truncated or corrupt": MARKET + "4 3 5\n1 1 2\n",
    "too short for 9,000,000,000 entries": MARKET + "4 3 9000000000\n1 1 2\n",
    "expands": MARKET + "4 9000000000 1\n1 1 2\n",
    "Line 4 is not an entry": MARKET + "4 3 2\n1 1 2\n2 1 2,5\n",
    "Line 3 is not an entry .* integer": MARKET.replace("real", "integer") + "4 3 1\n1 1 2.5\n",
    "same entry twice": MARKET + "4 3 2\n1 1 2\n1 1 2\n",
    r"PLINK \.bed file.*--recode A": b"\x6c\x1b\x01\xff\xef",
    "VCF file.*plink2": gzip.compress(b"##fileformat=VCFv4.2\n"),
    "SAS data set.*read_sas": bytes(12) + b"\xc2\xea\x81\x60\xb3\x14",
    "SAS transport file.*read_xpt": "HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!",
    "SPSS file.*read_sav": "$FL2@(#) IBM SPSS STATISTICS",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_cause(write, message):
    with pytest.raises(ValueError, match=message):
        ncv.read_data(write(REFUSED[message]))


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_is_named(tmp_path, version):
    X.to_stata(tmp_path / "study", version=version)
    with pytest.raises(ValueError, match=r"Stata file.*read_stata"):
        ncv.read_data(tmp_path / "study")


@pytest.mark.parametrize("names", [["Mean"], ["Total", "SD"], ["EntrezID"], ["gene_length", "chr"], ["log2FoldChange"]])
def test_known_columns_are_not_samples(write, names):
    path = write(X.T.assign(**dict.fromkeys(names, (3, 1, 2))).to_csv())
    with reported(f"not observations: '{names[0]}'"):
        pd.testing.assert_frame_equal(ncv.read_data(path, transpose=True).X, X)
    pd.testing.assert_frame_equal(ncv.read_data(path, transpose=True, drop=names).X, X)


@pytest.mark.parametrize("line", ["gene_id" + "\tnormalized_count" * 4, "N_unmapped\t9\t8\t7\t6", "Total\t9\t8\t7\t6"])
def test_known_rows_are_not_genes(write, line):
    path, name = write(f"Hybridization REF\t{SAMPLES}{line}\n" + genes("{g}")), line.split()[0]
    with reported(f"not variables: '{name}'"):
        pd.testing.assert_frame_equal(ncv.read_data(path, transpose=True).X, X)
    pd.testing.assert_frame_equal(ncv.read_data(path, transpose=True, drop=name).X, X)
    assert list(ncv.read_data(path, transpose=True, columns=["GA", name]).X) == ["GA", name]


def expression(seed=0):
    rng = np.random.default_rng(seed)
    values = rng.normal(8, 2, (300, 1)) + rng.normal(0, 0.5, (300, 8))
    return pd.DataFrame(values.round(3)).add_prefix("s").add_prefix("G", axis=0)


@pytest.mark.parametrize("transpose", [True, False])
@pytest.mark.parametrize(
    ("reason", "make"),
    [
        ("far larger values", lambda table: np.arange(300) * 31.5),
        ("only whole numbers", lambda table: np.arange(300) % 22),
        ("their sum or mean", lambda table: table.mean(axis=1).round(3)),
        ("none of their pattern", lambda table: np.linspace(0.3, 0.7, 300)),
    ],
)
def test_an_unknown_column_that_is_unlike_the_samples(write, transpose, reason, make):
    table = expression().assign(extra=make)
    path = write((table if transpose else table.T).to_csv())
    with reported(f"other observations, with {reason}.*: 'extra'. "):
        assert ncv.read_data(path, transpose=transpose).X.shape == (9, 300)
    assert ncv.read_data(path, transpose=transpose, drop="extra").X.shape == (8, 300)


def test_a_wide_table_with_samples_in_rows_loses_its_summaries_too(write):
    table = expression().assign(Length=range(300)).T.assign(Total=1.5)
    with reported("not observations: 'Length'"), reported("not variables: 'Total'"):
        pd.testing.assert_frame_equal(ncv.read_data(write(table.to_csv())).X, expression().T)
    assert list(ncv.read_data(write(X.assign(Total=[1, 5, 2, 9]).to_csv())).X) == [*X, "Total"]


def test_an_unknown_row_that_is_unlike_the_genes(write):
    table = expression()
    table.loc["depth"] = 1e6
    with reported("other variables, with far larger values: 'depth'"):
        ncv.read_data(write(table.to_csv()), transpose=True)


@pytest.mark.parametrize("seed", range(5))
def test_ordinary_tables_raise_no_doubt(write, seed):
    logs, rng = expression(seed), np.random.default_rng(seed)
    counts = (2**logs * rng.uniform(0.3, 3, 8)).round()
    for table in (logs, counts, logs.sub(logs.mean(axis=1), axis=0), (logs > 9) * 1):
        assert ncv.read_data(write(table.to_csv()), transpose=True).X.shape == (8, 300)


@pytest.mark.parametrize("name", ["2-Sep", "1-Mar", "Sep-02", "2020-09-02", "9/2/2020", "44076"])
def test_gene_names_that_became_dates(write, name):
    with reported(f"turned into dates: '{name}'"):
        assert list(ncv.read_data(write(X.T.to_csv().replace("GB", name)), transpose=True).X) == ["GA", name, "GC"]


def levels(**added):
    values = np.random.default_rng(0).normal(8, 1, (30, 6)).round(3)
    return pd.DataFrame(values, [f"G{k}" for k in range(30)], list("ABCDEF")).assign(**added).to_csv()


@pytest.mark.parametrize(
    "names",
    [
        ["baseMean", "log2FoldChange", "lfcSE", "stat", "pvalue", "padj"],
        ["logFC", "AveExpr", "t", "P.Value", "adj.P.Val", "b"],
        ["logFC", "logCPM", "LR", "PValue", "FDR", "qvalue"],
    ],
    ids=["DESeq2", "limma", "edgeR"],
)
def test_the_statistics_of_differential_expression_are_not_samples(write, names):
    with reported("summaries or annotations"):
        data = ncv.read_data(write(levels(**dict.fromkeys(names, np.linspace(0, 9, 30)))), transpose=True)
    assert list(data.X.index) == list("ABCDEF")


def test_a_column_below_the_range_of_the_samples_is_named(write):
    with reported("only values below their range: 'spread'"):
        ncv.read_data(write(levels(spread=np.linspace(0.5, 1.5, 30))), transpose=True)


def test_a_likely_code_for_a_missing_outcome_is_questioned(tmp_path):
    X.to_csv(genes := tmp_path / "genes.csv")
    (outcomes := tmp_path / "trait.csv").write_text("IID,trait\ns1,1.5\ns2,-9\ns3,0.5\ns4,2\n")
    with reported("only negative value of 'trait' is -9"):
        ncv.read_data(genes, response_file=outcomes, response="trait")
    with reported("missing"):
        data = ncv.read_data(genes, response_file=outcomes, response="trait", na_values=-9, missing="drop_rows")
    assert data.y.to_dict() == {"s1": 1.5, "s3": 0.5, "s4": 2}


def test_a_response_among_the_rows_suggests_turning_the_table(tmp_path):
    X.T.to_csv(tmp_path / "genes.csv")
    with pytest.raises(ValueError, match=r"'GB', which is a row.*transpose=True"):
        ncv.read_data(tmp_path / "genes.csv", response="GB")


def test_matrix_market_with_plus_signs(write):
    data = ncv.read_data(write(MARKET + "2 2 3\n1 1 +1.5\n2 1 +.5e+1\n+2 +2 -2\n"))
    assert data.X.toarray().tolist() == [[1.5, 0], [5, -2]]


@pytest.mark.parametrize("written", ['"height: 5\'4""', '"height: 5\'4"""'], ids=["GEO", "spreadsheet"])
def test_a_quote_in_geos_annotations_moves_none_of_them(write, written):
    heights = f'!Sample_characteristics_ch1\t{written}\t"height: "tall""\t"age: 30"\t"height: 6"\n'
    head = GEO_HEAD.replace("!Sample_status", heights + "!Sample_status").replace("One; two", 'One"; two')
    data = ncv.read_data(write(head + genes("{g}") + GEO_END), response="age", covariates="height", missing="keep")
    assert (data.y.tolist(), data.X["height"].tolist()[:2]) == ([10, 20, 30, 40], ["5'4\"", '"tall"'])


def test_a_quote_does_not_shift_or_swallow_in_silence(write):
    gct = "#1.3\n3\t4\t0\t1\nid\t" + SAMPLES + 'height\t"5\'4""\t"6"\t"7"\t"8"\n' + genes("{g}")
    with pytest.raises(ValueError, match="Line 4 has 4 values"):
        ncv.read_data(write(gct), response="height")
    with reported("quote on line 3 is closed only on line 4"):
        ncv.read_data(write('a\tnote\ty\n1\tx\t2\n2\t"5 end\t4\n3\t3 end"\t5\n4\tx\t9\n6\tx\t1\n'))
