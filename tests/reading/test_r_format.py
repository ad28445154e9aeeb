"""R's serialization, as a live R writes it, and the limits on it."""

import contextlib
import gzip
import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyncvreg as ncv
from pyncvreg._running.tasks import ProgressBar

WRITERS = [
    "saveRDS(x, file)",
    "saveRDS(x, file, version = 2, compress = 'bzip2')",
    "saveRDS(x, file, ascii = TRUE)",
    # Numbers in hexadecimal, which R 4.5's saveRDS and save refuse to write.
    "writeBin(memCompress(serialize(x, NULL, ascii = NA, version = 2), 'xz'), file)",
    "writeBin(serialize(x, NULL, xdr = FALSE), file)",
    "writeBin(serialize(x, NULL, refhook = function(e) 'hooked'), file)",
    "save(list = names(x), envir = list2env(x), file = file)",
    "writeBin(c(charToRaw('RDA3\\n'), serialize(as.pairlist(x), NULL, ascii = NA)), file)",
]
VECTORS = {
    "12:1": list(range(12, 0, -1)),
    "-2:3": [-2, -1, 0, 1, 2, 3],
    "0:-2": [0, -1, -2],
    "2147483646:2147483647": [2**31 - 2, 2**31 - 1],
    "3e9:(3e9 - 2)": [3e9, 3e9 - 1, 3e9 - 2],
    "as.numeric(3:1)": [3.0, 2.0, 1.0],
    "sort(c(3, 1.5, 2))": [1.5, 2, 3],
    "sort(c(3L, NA, 2L), na.last = TRUE)": [2, 3, np.nan],
    ".Internal(wrap_meta(c('b', NA), 0L, 0L))": ["b", None],
    ".Internal(wrap_meta(3:1, 0L, 0L))": [3, 2, 1],
    "as.character(3:1)": ["3", "2", "1"],
    "as.character(c(NA, -7L))": [None, "-7"],
    "c(0.1, -Inf, Inf, NA, NaN, 2^-1074)": [0.1, -np.inf, np.inf, np.nan, np.nan, 5e-324],
    "c(TRUE, FALSE)": [True, False],
    "c(1i, 2)": [1j, 2],
    "as.raw(c(0, 10, 255))": [0, 10, 255],
    "character()": [],
    r"c('', NA, 'NA', ' a b ', 'x\n\t\\?\"\001\r')": ["", None, "NA", " a b ", 'x\n\t\\?"\1\r'],
    r"c('\u57fa\u56e0', iconv('f\u00e9mur', 'UTF-8', 'latin1'))": ["基因", "fémur"],
    "seq(0.5, by = 1, length.out = 70000)": np.arange(70000) + 0.5,
}
CODE = """list(
  compiled = compiler::cmpfun(eval(parse(text = "function(x, ...) { for (i in x) f(i)(i); function(a = 1) a }",
    keep.source = TRUE)[[1]], baseenv())),
  from_package = stats::lm, builtin = sum, special = `if`, name = quote(a), empty = alist(a = ),
  expression = expression(a + b, 1), long = reformulate(paste0("x", 1:3000)),
  dots = (function(...) environment())(1, 2),
  places = list(globalenv(), emptyenv(), baseenv(), asNamespace("base"), asNamespace("stats")),
  attached = as.environment("package:stats"), pointer = new("externalptr"),
  looped = local({ self <- environment(); self }, new.env(parent = baseenv())),
  reference = setRefClass("Account", list(total = "numeric"), where = globalenv())$new(total = 1),
  s4 = getClass("numeric"), deep = Reduce(function(inner, k) list(inner), 1:300, 1), huge = HUGE,
  d = data.frame(a = c(0.5, 2, 1), rank = 3:1, y = c(1, 5, 2)))"""


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


HEADER = b"X\n" + integers(2, 0x40200, 0x20300)


@pytest.mark.parametrize("writer", WRITERS)
def test_every_kind_of_vector(saved, writer):
    elements = ", ".join(f"v{k} = {code}" for k, code in enumerate(VECTORS))
    ours = ncv.read_r(saved(f"list({elements})", writer))
    for (code, expected), values in zip(VECTORS.items(), ours.values(), strict=True):
        np.testing.assert_array_equal(values, expected, err_msg=code)


@pytest.mark.parametrize("writer", WRITERS)
def test_code_and_unusable_objects_do_not_block_the_data(saved, writer):
    data = ncv.read_data(saved(CODE.replace("HUGE", "1" if "version = 2" in writer else "1:2e9"), writer))
    assert (data.X.to_dict("list"), data.y.tolist()) == ({"a": [0.5, 2, 1], "rank": [3, 2, 1]}, [1, 5, 2])


@pytest.mark.parametrize("scipen", [0, 5, -2])
def test_numbers_become_text_as_in_r(saved, scipen):
    numbers = "c(1e5, 123456, 1e-4, 0.00012, 1 / 3, -2.5e-10, 0.1 + 0.2, 1e15, 1e300, 0, -0, NA, NaN, -Inf)"
    texts = f"function() list(as.character({numbers}), as.character(c(100000L, 5L, NA, 1200000L)))"
    code = f"old <- options(scipen = {scipen}); f <- {texts}; x <- list(f(), lapply(f(), c, 'end')); options(old); x"
    deferred, spelled_by_r = ncv.read_r(saved(code))
    assert [list(each) for each in deferred] == [list(each[:-1]) for each in spelled_by_r]


def test_text_in_the_encoding_of_the_session_that_wrote_it(write):
    def file(encoding, text):
        header = b"X\n" + integers(3, 0x40200, 0x30500, len(encoding)) + encoding
        return write(header + integers(16, 1, 9, len(text)) + text, "a.rds")

    assert ncv.read_r(file(b"CP936", "基因".encode("gbk"))).tolist() == ["基因"]
    assert ncv.read_r(file(b"ANSI_X3.4-1968", "é".encode())).tolist() == ["é"]
    assert ncv.read_r(file(b"UTF-8", b"\xe9")).tolist() == ["é"]


def test_rare_spellings(write):
    big_endian_native = b"B" + HEADER[1:] + integers(13, -1, 0, 2, 7, 8)
    assert ncv.read_r(write(big_endian_native, "a.rds")).tolist() == [7, 8]
    windows_text = b"A\n2\n262656\n131840\n16\n1\n262153\n3\na\\040b\n".replace(b"\n", b"\r\n")
    assert ncv.read_r(write(windows_text, "a.rds")).tolist() == ["a b"]
    with pytest.warns(ncv.NcvregWarning, match="only the first is read"):
        assert ncv.read_r(write(2 * big_endian_native, "a.rds")).tolist() == [7, 8]


@pytest.mark.parametrize(
    ("code", "writer", "message"),
    [
        ("1", "save(x, file = file, version = 1)", "version 1 of R's format"),
        ("structure(NaN, class = 'integer64')", WRITERS[2], "loses a negative integer64"),
        ("as.character(1:1e7)", WRITERS[0], "expands to more than"),
        ("lapply(1:20, function(k) 1:(k * 1e6))", WRITERS[0], "expands to more than"),
        ("sum", WRITERS[0], "not data"),
    ],
)
def test_sound_files_are_not_called_corrupt(saved, code, writer, message):
    with pytest.raises(ValueError, match=message):
        ncv.read_r(saved(code, writer))


def test_objects_at_the_limit_of_nesting_are_whole_or_unread(saved):
    leaf = "list(factor('a'), matrix(1:2, 1, dimnames = list('r', 1:2)))"
    path = saved(f"lapply(190:201, function(n) Reduce(function(inner, k) list(inner), seq_len(n), {leaf}))")
    with pytest.warns(ncv.NcvregWarning, match="nested more than 200 deep"):
        chains = ncv.read_r(path)
    read = 0
    for chain in chains:
        while chain and len(chain) == 1:
            chain = chain[0]
        factor, matrix = chain or (None, None)
        assert factor is None or factor.tolist() == ["a"]
        assert matrix is None or matrix.to_dict("index") == {"r": {"1": 1, "2": 2}}
        read += matrix is not None
    assert 0 < read < len(chains)


def test_an_unknown_recipe_is_named(saved):
    path = saved("list(special = 1:5, plain = 2)")
    path.write_bytes(gzip.decompress(path.read_bytes()).replace(b"compact_intseq", b"package_vector"))
    with pytest.warns(ncv.NcvregWarning, match="'special'.*special class 'package_vector'"):
        assert ncv.read_r(path) == {"special": None, "plain": 2}


def test_objects_are_counted_before_any_is_built(write, monkeypatch):
    monkeypatch.setattr("pyncvreg._reading.r.walk.MOST_OBJECTS", 50_000)
    path = write(HEADER + integers(19, 60) + 60 * (integers(19, 1000) + 1000 * integers(13, 1, 7)), "a.rds")
    tracemalloc.start()
    with pytest.raises(ValueError, match="more than 50,000 R objects"):
        ncv.read_r(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * path.stat().st_size
    assert len(ncv.read_r(path, max_bytes=2**31)) == 60


@pytest.mark.parametrize("kind", [14, 16, 19])
def test_a_damaged_length_is_not_taken_for_a_large_file(write, kind):
    with pytest.raises(ValueError, match="truncated or corrupt"):
        ncv.read_r(write(HEADER + integers(kind, 2**30, 254, 254), "a.rds"))


def test_a_long_read_reports_progress(write, monkeypatch):
    shown = []
    monkeypatch.setattr(ProgressBar, "show", lambda self, fraction: shown.append(fraction))
    ncv.read_r(write(HEADER + integers(16, 200_000) + 200_000 * (integers(9, 1) + b"a"), "a.rds"))
    assert shown == sorted(shown)
    assert shown[0] < 0.25 < 0.9 < shown[-1] <= 1


def test_every_truncation_of_a_text_file_is_reported(samples, write):
    content = (samples / "ascii.rds").read_bytes()
    for length in range(20, len(content) - 1):
        with pytest.raises(ValueError, match="truncated or corrupt"):
            ncv.read_r(write(content[:length], "a.rds"))


@pytest.mark.filterwarnings("ignore::pyncvreg.NcvregWarning")
@pytest.mark.parametrize("name", ["workspace.RData", "packages.RData", "eset.rds", "sparse.rds"])
@given(st.floats(0, 1, exclude_max=True), st.integers(0, 255))
def test_a_changed_byte_gives_objects_or_a_value_error(samples, write, name, place, byte):
    content = bytearray(gzip.decompress((samples / name).read_bytes()))
    content[int(place * len(content))] = byte
    with contextlib.suppress(ValueError):
        assert ncv.read_r(write(bytes(content), "a.rds")) is not None
