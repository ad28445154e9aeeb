"""What becomes of each column: response, predictor, category or identifier."""

import pytest

import pyncvreg as ncv

STUDY = "age,site,time,status\n50,lung,5,1\n61,skin,3,0\n47,lung,8,1\n"
GAPS = "a,b,c,y\n1,NA,1,1\n2,2,2,\n3,3,3,4\n4,-Inf,4,5\n5,5,5,9\n"
GENES = "gene,description,s1,s2,s3\nTP53,tumor protein,1,2,3\n2310009E13,clone,4,5,6\nMYC,oncogene,7,8,10\n"


def reported(match):
    return pytest.warns(ncv.NcvregWarning, match=match)


def test_survival_response(write):
    data = ncv.read_data(write(STUDY), response=["Time", "STATUS"])
    assert data.y.to_dict("list") == {"time": [5, 3, 8], "status": [1, 0, 1]}
    assert repr(data) == "<Dataset 'study.csv': 3 rows, 2 predictors, response ('time', 'status')>"


def test_predictors_alone(write):
    assert ncv.read_data(write(STUDY)).y is None
    data = ncv.read_data(write(GAPS), response=False, columns=["c", "A"])
    assert (list(data.X), len(data.X), data.y) == (["c", "a"], 5, None)


def test_text_response_and_booleans(write):
    data = ncv.read_data(write("smoker,sex,y\nTRUE,F,case\nfalse,F,control\nTrue,M,case\n"))
    assert data.X["smoker"].tolist() == [True, False, True]
    assert data.X["smoker"].dtype == bool
    assert list(data.y.cat.categories) == ["case", "control"]


def test_codes_as_categories_keep_their_spelling_and_numeric_order(write):
    data = ncv.read_data(write("a,ward,y\n1,10,1\n2,02,2\n5,9,4\n"), categorical="ward")
    assert list(data.X["ward"].cat.categories) == ["02", "9", "10"]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("sample", ["s1", "s2", "s3", "s4"]),
        ("Patient ID", ["007", "12", "3", "40"]),
        ("X", ["1", "2", "3", "4"]),
        ("patient_no", ["1000", "1001", "1002", "1003"]),
    ],
)
def test_an_identifier_is_reported_and_names_the_rows(write, name, labels):
    path = write(f"{name},lipid,y\n" + "".join(f"{label},{k},{k * k}\n" for k, label in enumerate(labels, 5)))
    with reported(f"identifiers: '{name}'"):
        data = ncv.read_data(path)
    assert (list(data.X), list(data.X.index), list(data.y.index)) == (["lipid"], labels, labels)
    assert list(ncv.read_data(path, row_names=name).X.index) == labels
    assert list(ncv.read_data(path, drop=name).X) == ["lipid"]
    assert list(ncv.read_data(path, categorical=name).X) == [name, "lipid"]


def test_a_repeated_identifier_is_not_expanded_either(write):
    with reported("identifiers: 'who'"):
        data = ncv.read_data(write("a,who,y\n" + "".join(f"{k},p{k % 12},1\n" for k in range(20))))
    assert list(data.X) == ["a"]


@pytest.mark.parametrize("prefix", ["", "p"])
def test_an_identifier_that_recurs_over_visits_is_reported(write, prefix):
    path = write("PatientID,case,y\n" + "".join(f"{prefix}{k // 4},{k % 2},{k}\n" for k in range(48)))
    with reported("identifiers: 'PatientID'. "):
        data = ncv.read_data(path)
    assert (list(data.X), data.X.index.is_unique) == (["case"], True)
    assert list(ncv.read_data(path, categorical="PatientID").X) == ["PatientID", "case"]


def test_a_number_as_the_code_of_missing_values(write):
    with pytest.raises(ValueError, match="'a' in line 3"):
        ncv.read_data(write("a,y\n1,2\n-999,5\n9,1\n"), na_values=[-999, "none"])


def test_two_spellings_of_a_category_are_reported(write):
    path = write(STUDY + "40,Lung,1,1\n")
    with reported("both 'Lung' and 'lung'"):
        ncv.read_data(path)
    assert len(ncv.read_data(path, categorical="site").X["site"].cat.categories) == 3


def test_repeated_names_are_made_unique(write):
    with reported("repeated"):
        assert list(ncv.read_data(write("a,a,a.1,a\n1,2,3,4\n")).X) == ["a", "a.2", "a.1", "a.3"]


def test_missing_values_are_named(write):
    with pytest.raises(ValueError, match=r"3 of 5 rows.*'y' in line 3, 'b' in line 2, 'b' in line 5.*drop_rows"):
        ncv.read_data(write(GAPS))


def test_dropping_rows(write):
    with reported("Dropped 3 of 5 rows"):
        data = ncv.read_data(write(GAPS), missing="drop_rows")
    assert (data.X["b"].to_dict(), data.y.to_dict()) == ({2: 3, 4: 5}, {2: 4, 4: 9})


def test_dropping_columns_also_drops_rows_without_a_response(write):
    with reported("Dropped 1 of 5 rows"), reported("Dropped 1 of 3 columns.*'b'"):
        data = ncv.read_data(write(GAPS), missing="drop_columns")
    assert data.X.to_dict("list") == {"a": [1, 3, 4, 5], "c": [1, 3, 4, 5]}


def test_further_missing_values(write):
    with reported("Dropped 2 of 4 rows"):
        data = ncv.read_data(
            write("a,y\n1,1\n-999.0,2\n3,n.d.\n4,4\n"), na_values=["-999", "n.d."], missing="drop_rows"
        )
    assert data.y.tolist() == [1, 4]


def test_genes_in_rows_with_a_second_file(write):
    outcomes = write("patient,grade\ns3,30\ns9,90\ns1,10\ns2,20\n", "outcomes.csv")
    with reported("not observations.*'description'"), reported("left out: 's9'"):
        data = ncv.read_data(write(GENES), transpose=True, response_file=outcomes)
    assert data.X.loc["s3"].to_dict() == {"TP53": 3, "2310009E13": 6, "MYC": 10}
    assert list(data.y.items()) == [("s1", 10), ("s2", 20), ("s3", 30)]


def test_genes_in_rows_with_the_response_among_them(write):
    data = ncv.read_data(
        write("gene,s1,s2,s3\n7157,1,2,3\n4609,4,5,6\n672,1,1,0\ny,case,control,case\n"), transpose=True
    )
    assert (list(data.X), data.y.tolist()) == (["7157", "4609", "672"], ["case", "control", "case"])


def test_identifiers_match_rows_despite_row_numbers(write):
    predictors = write('"",id,a\n1,p,1\n2,q,2\n3,r,5\n')
    outcomes = write('"",id,y\n1,r,30\n2,p,10\n3,q,20\n', "outcomes.csv")
    assert ncv.read_data(predictors, response_file=outcomes).y.tolist() == [10, 20, 30]


def test_a_second_file_without_names_pairs_by_position(write):
    with reported("by position"):
        data = ncv.read_data(write(STUDY), response_file=write("y\n1,5\n2,5\n3,25\n".replace(",", "."), "y.csv"))
    assert data.y.tolist() == [1.5, 2.5, 3.25]


@pytest.mark.parametrize(
    ("outcomes", "message"),
    [
        (",y\np,1\nq,2\n", "study.csv: .*'y' in line 4"),
        (",y\np,1\np,2\nq,2\nr,3\n", "y.csv: .*repeated row names.*'p'"),
        (",y\nP-1,1\nQ-1,2\n", "y.csv: .*'P-1'.* match none .*'p'"),
        ("y\n1\n2\n", "y.csv: It has 2 rows and the predictors have 3"),
        (",u,v\np,1,2\n", "y.csv: Name the response.*'u', 'v'"),
    ],
)
def test_a_second_file_that_does_not_match(write, outcomes, message):
    with pytest.raises(ValueError, match=message):
        ncv.read_data(write(",a\np,1\nq,2\nr,5\n"), response_file=write(outcomes, "y.csv"))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"response": "stats"}, ValueError, "no column 'stats'.*Did you mean 'status'"),
        ({"response": ["time", "TIME"]}, ValueError, "twice"),
        ({"response": ["age", "time", "status", "z"]}, ValueError, "one column, or two"),
        ({"response": 3}, TypeError, "response must be a string"),
        ({"drop": "weight"}, ValueError, "no column 'weight', which drop="),
        ({"drop": ["age", "site", "time", "status"]}, ValueError, "No columns are left"),
        ({"columns": "age", "drop": "site"}, ValueError, "cannot be combined"),
        ({"missing": "impute"}, ValueError, "missing must be one of"),
        ({"table": "Sheet1"}, ValueError, "table= does not apply to a text table"),
        ({"encoding": "klingon"}, ValueError, "encoding must be"),
        ({"delimiter": "::"}, ValueError, "one character"),
        ({"header": 9}, ValueError, "line 9"),
        ({"row.names": "age"}, TypeError, "Use row_names="),
    ],
)
def test_bad_options(write, options, error, message):
    with pytest.raises(error, match=message):
        ncv.read_data(write(STUDY), **options)
