"""Formats that are recognized and not read, each with the way to convert it."""

from __future__ import annotations

import re

HEAD_BYTES = 512
_WITH_PANDAS = "Convert it with pandas.read_{}(file).to_csv('table.csv', index=False)"
_WITH_HAVEN = "In R, convert it with saveRDS(haven::read_{}(file), 'table.rds')"
_SIGNATURES = {
    rb"\x6c\x1b[\x00\x01]": "a PLINK .bed file. Convert it with plink --bfile NAME --recode A, and read the .raw file",
    rb"\x6c\x1b[\x02-\x04\x10\x11\x20\x21]": (
        "a PLINK 2 .pgen file. Convert it with plink2 --pfile NAME --export A, and read the .raw file"
    ),
    rb"##fileformat=VCF|BCF\x02": "a VCF file. Convert it with plink2 --vcf FILE --export A, and read the .raw file",
    rb"\0{12}\xc2\xea\x81\x60": f"a SAS data set. {_WITH_PANDAS.format('sas')}",
    rb"HEADER RECORD\*{7}LIB": f"a SAS transport file. {_WITH_HAVEN.format('xpt')}",
    rb"\$FL[23]@\(#\)": f"an SPSS file. {_WITH_HAVEN.format('sav')}",
    rb"(?s).{0,200}ASCII SPSS PORT FILE": f"an SPSS portable file. {_WITH_HAVEN.format('por')}",
    # Before Stata 13: the version, the byte order, and the file's type.
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": f"a Stata file. {_WITH_PANDAS.format('stata')}",
    rb"ARROW1\0\0": f"a Feather file. {_WITH_PANDAS.format('feather')}",
    rb"\^(?:DATABASE|SERIES|DATASET) = ": "a GEO SOFT file. Download the study's series matrix instead",
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel file. Save it as a plain .xlsx file",
    rb"(?s).{257}ustar(?:\x0000|  \0)": "a tar archive. Extract the file to read",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull",
    rb"(?i)\s*<!doctype html": "a web page. Download the raw file instead",
}


def refuse_foreign(head: bytes) -> None:
    """`head` is the start of the content, so that a large file is refused unread."""
    for signature, description in _SIGNATURES.items():
        if re.match(signature, head[:HEAD_BYTES]):
            raise ValueError(f"This is {description}.")
