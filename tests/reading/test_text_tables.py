"""A table as people really save it reads as the clean one does, or the message names the cause."""

import bz2
import gzip
import io
import lzma
import re
import tracemalloc
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import pyncvreg as ncv
from pyncvreg._reading import source
from pyncvreg._reading.source import stated_size

CLEAN = "age,dose,site,y\n50,1.5,fémur,0.5\n61,2.25,skin,-1.25\n47,0.125,fémur,3\n55,10,skin,2.75\n"
LINES = CLEAN.splitlines(keepends=True)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def zipped(*members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, member in enumerate(members):
            archive.writestr(f"{number}.csv", member)
    return content.getvalue()


def numbered(name, first):
    return "".join(f"{label},{line}" for label, line in zip([name, *range(first, first + 4)], LINES, strict=True))


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "decomposed accent": CLEAN.replace("é", unicodedata.normalize("NFD", "é"), 1),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "Excel's hint": "sep=;\n" + EUROPEAN,
    "title": "Trial 4, final export\n\n" + CLEAN,
    "title of as many words": "Export of trial four\n" + CLEAN.replace(",", ", "),
    "padded title": "Trial 4;;;\nRows;4;;\n;;;\n" + EUROPEAN,
    "many comments": "# note\n" * 60 + CLEAN,
    "group names": "Patient,,Outcome,\n" + CLEAN,
    "NumPy's header": "# " + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,\n  \n"),
    "stray spaces": CLEAN.replace(",", " ,\N{NO-BREAK SPACE}"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": LINES[0] + "".join(LINES[1:]).replace("\n", ",\n"),
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "capital response": CLEAN.replace(",y", ",Y"),
    "R's row numbers": numbered('""', 1),
    "pandas' row numbers": numbered("", 0),
    "write.table's row numbers": numbered("", 1)[1:],
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
}
SAME_WITH_WARNING = {
    "Windows-1252": CLEAN.encode("cp1252"),
    "totals or other summaries from line 6 on": CLEAN + "213,13.875,Total,5\n",
    "summaries from line 6 on": CLEAN + "53,3.5,Mean,1.25\n6,1.1,SD,0.5\n213,13.875,Total:,5\n",
}
REFUSED = {
    "file is empty": "",
    "no values": "\n \n",
    "no rows of data": LINES[0],
    "Line 1 holds numbers.*header=False": "".join(LINES[1:]),
    "Line 3 has 5 values": CLEAN.replace("2.25", "2,25"),
    "Line 5 has 2 values": CLEAN[:-12],
    "has 4 names, but the rows have 6": "a,b,c,y\n1,2,5,3,4,5\n2,2,5,3,4,5\n",
    "does not look like row names": "a,y\n1,2,5\n1,3,5\n2,4,5\n",
    "quote on line 4 is never closed": CLEAN.replace(",3\n", ',"3\n'),
    "'dose' is mostly numbers, but line 3 holds 'high'": CLEAN.replace("2.25", "high"),
    "'dose' is mostly numbers, but line 3 holds '2_25'": CLEAN.replace("2.25", "2_25"),
    "'y' is mostly numbers, but line 3 holds '#DIV/0!'": CLEAN.replace("-1.25", "#DIV/0!"),
    "line 2 holds '5%'": "a,y\n5%,1\n6%,2\n7%,3\n",
    "line 2 holds 'low' .and 3 more": "a,y\n" + "low,1\n" * 4 + "1.5,1\n2.5,2\n3.5,3\n",
    "line 2 holds 'years'.*units": LINES[0] + "years,mg,,\n" + "".join(LINES[1:]),
    "'1,234.5'.*thousands": CLEAN.replace("2.25", '"1,234.5"'),
    "'1,234' on line 2 could mark decimals or thousands": "a\ty\n1,234\t1\n12,500\t2\n",
    "Line 4 is not valid UTF-8": CLEAN.encode().replace("47,0.125,fé".encode(), "47,0.125,fé".encode("cp1252")),
    "not a text table": bytes(range(256)),
    r"old \(.xls\)": b"\xd0\xcf\x11\xe0" + bytes(100),
    "a web page": "\n<!DOCTYPE html>\n<html>",
    "holds 2 files": zipped(CLEAN, CLEAN),
    "truncated or corrupt": gzip.compress(CLEAN.encode())[:-9],
    "more than 3 times": gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a")))),
}


def assert_is_clean(data):
    expected = {
        "age": [50.0, 61, 47, 55],
        "dose": [1.5, 2.25, 0.125, 10],
        "site": pd.Categorical(["fémur", "skin"] * 2),
    }
    pd.testing.assert_frame_equal(data.X, pd.DataFrame(expected), check_exact=True)
    assert data.y.tolist() == [0.5, -1.25, 3, 2.75]


@pytest.mark.parametrize("form", SAME)
def test_reads_as_the_clean_table(write, form):
    assert_is_clean(ncv.read_data(write(SAME[form]), response="y"))


@pytest.mark.parametrize("warning", SAME_WITH_WARNING)
def test_a_guess_is_reported(write, warning):
    with pytest.warns(ncv.NcvregWarning, match=warning):
        data = ncv.read_data(write(SAME_WITH_WARNING[warning]))
    assert_is_clean(data)


@pytest.mark.parametrize("message", REFUSED)
def test_the_message_names_the_cause(write, message):
    with pytest.raises(ValueError, match=f"^study.csv: .*{message}"):
        ncv.read_data(write(REFUSED[message]))


def test_options_settle_what_is_ambiguous(write):
    assert_is_clean(ncv.read_data(write(CLEAN.encode("mac-roman")), encoding="mac-roman"))
    assert_is_clean(ncv.read_data(write(CLEAN.replace(",", ":")), delimiter=":"))
    assert_is_clean(ncv.read_data(write("one,two,three,four\n" + CLEAN), header=2))
    assert ncv.read_data(write("a\ty\n1,234\t1\n12,500\t2\n"), decimal=",").X["a"].tolist() == [1.234, 12.5]
    headless = ncv.read_data(write("".join(LINES[1:])), header=False, response="V4")
    assert (list(headless.X), headless.y[0]) == (["V1", "V2", "V3"], 0.5)


@pytest.mark.parametrize("delimiter", ";\t")
def test_points_that_could_mark_thousands(write, delimiter):
    path = write("reads;y\n1.234;1\n987;2\n12.500;4\n".replace(";", delimiter))
    with pytest.warns(ncv.NcvregWarning, match="'1.234' on line 2 is ambiguous"):
        assert ncv.read_data(path).X["reads"].tolist() == [1.234, 987, 12.5]
    assert ncv.read_data(path, decimal=".").X["reads"].tolist() == [1.234, 987, 12.5]
    assert ncv.read_data(path, decimal=",").X["reads"].tolist() == [1234, 987, 12500]
    assert ncv.read_data(write(path.read_text().replace("987", "0.987"))).X["reads"].tolist() == [1.234, 0.987, 12.5]


def test_thousands_are_read_once_the_decimal_mark_is_given(write):
    assert ncv.read_data(write("a\ty\n1,234.5\t1\n-2,000,000\t2\n"), decimal=".").X["a"].tolist() == [1234.5, -2e6]
    with pytest.raises(ValueError, match="'12,34'"):
        ncv.read_data(write("a\ty\n12,34\t1\n2\t2\n"), decimal=".")


@pytest.mark.parametrize("header", ["0,1,2", "id,400,402"])
def test_numbers_as_names(write, header):
    rows = "1.5,2.5,3.5\n4.5,5.5,6.5\n"
    assert list(ncv.read_data(write(f"{header}\n{rows}")).X) == header.split(",")


def test_a_title_above_two_columns_is_not_a_short_header(write):
    data = ncv.read_data(write("Trial\nx,y\n1,2\n3,4\n"))
    assert (data.X.to_dict("list"), data.y.tolist()) == ({"x": [1, 3]}, [2, 4])


def test_a_last_row_that_only_resembles_a_summary_is_kept(write):
    assert len(ncv.read_data(write("a,state,y\n1,IA,2\n3,IA,5\n9,IA,1\n2,SD,4\n")).y) == 4


def test_unlabeled_totals_are_reported(write):
    with pytest.warns(ncv.NcvregWarning, match="line 4 are the sums"):
        assert len(ncv.read_data(write("a,y\n1,2\n3,5\n4,7\n")).y) == 3


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_decompression_has_a_limit(write, compress):
    path = write(compress(CLEAN.encode()))
    assert_is_clean(ncv.read_data(path, max_bytes=len(CLEAN.encode())))
    with pytest.raises(ValueError, match=r"more than 50 bytes.*max_bytes"):
        ncv.read_data(path, max_bytes=50)


@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress, lambda content: bz2.compress(content, 1)])
def test_a_file_past_the_limit_is_refused_without_being_held(write, monkeypatch, compress):
    monkeypatch.setattr(source, "_CHUNK_BYTES", 2**16)
    monkeypatch.setattr(source, "_KEPT_ON_TRUST", 2**18)
    content = b"a,y\n" + b"1,2\n" * 2**21
    path = write(compress(content))
    tracemalloc.start()
    with pytest.raises(ValueError, match="expands"):
        source.read_bytes(path, len(content) - 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # xz's own dictionary is as large as this content.
    assert peak < len(content) * (1.25 if compress is lzma.compress else 0.25)
    assert source.read_bytes(path, len(content)) == content


@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress])
def test_the_stated_size_is_believed_only_of_a_whole_file(compress):
    content = np.random.default_rng(0).integers(48, 58, 100_000, np.uint8).tobytes()
    for cut, expected in ((None, len(content)), (-50, 0)):
        file = io.BytesIO(compress(content)[:cut])
        file.seek(len(file.getvalue()) // 2)
        assert stated_size(file, len(content) // 2) == expected


def test_progress(write, capsys):
    path = write(gzip.compress(CLEAN.encode()))
    ncv.read_data(path)
    assert not capsys.readouterr().err
    ncv.read_data(path, progress=True)
    assert re.search("Unpacking: 100%.*Reading: ", capsys.readouterr().err, re.DOTALL)


def test_a_word_far_down_a_wide_table_is_found(write):
    cells = np.full((300, 1000), "1.5", dtype=object)
    cells[0] = [f"g{j}" for j in range(1000)]
    cells[280, 500] = "failed"
    with pytest.raises(ValueError, match="'g500' is mostly numbers, but line 281 holds 'failed'"):
        ncv.read_data(write("\n".join(map(",".join, cells))))


@pytest.mark.filterwarnings("ignore:.*are the sums")
@given(
    arrays(
        float,
        st.tuples(st.integers(1, 6), st.integers(1, 4)),
        elements=st.floats(allow_nan=False, allow_infinity=False),
    ),
    st.sampled_from([(",", "."), ("\t", "."), (" ", "."), (";", "."), (";", ",")]),
    st.booleans(),
)
def test_numbers_survive_to_the_last_bit(tmp_path, values, marks, index):
    frame = pd.DataFrame(values).add_prefix("x").assign(z=0.5)
    frame.to_csv(tmp_path / "a.csv", sep=marks[0], decimal=marks[1], index=index)
    assert ncv.read_data(tmp_path / "a.csv").X.to_dict("list") == frame.to_dict("list")


@pytest.mark.filterwarnings("ignore::pyncvreg.NcvregWarning")
@given(st.lists(st.sampled_from([*',,;\t \n\n\n":#\0', "1", "2.5", "3,5", "a", "y", "NA"]), max_size=40).map("".join))
def test_any_text_gives_finite_data_or_our_own_error(write, text):
    try:
        data = ncv.read_data(write(text))
    except ValueError as error:
        assert str(error).startswith("study.csv: ") and str(error).endswith((".", "?"))  # noqa: PT017, PT018
    else:
        assert min(data.X.shape) > 0
        assert data.y is None or len(data.y) == data.X.shape[0]
