"""The page on paper, and its workbook in LibreOffice."""

import base64
import re
import subprocess

import pandas as pd
import pytest

from tests.report.analyses import COOL
from tests.requirements import require_programs


def test_paper_has_every_row_column_and_map(browser, address, analysis, tmp_path):
    require_programs("pdftotext", packages="poppler-utils")
    browser.open(address)
    a4 = {"paperWidth": 8.27, "paperHeight": 11.69}
    printed = browser.driver.execute_cdp_cmd("Page.printToPDF", a4)["data"]
    (pdf := tmp_path / "page.pdf").write_bytes(base64.b64decode(printed))
    text = subprocess.check_output(["pdftotext", "-layout", pdf, "-"], text=True)
    run = analysis.runs[COOL]
    for row in run.hits().itertuples():
        last = "." if row.type == "none" else row.type
        numbers = f"{row.effect:.2f} +{row.effect_low:.2f} to {row.effect_high:.2f}"
        assert re.search(rf"{row.gene} +{row.orf} .* {numbers} .* {last}$", text, re.M), row.gene
    maps = text.partition("Plate maps")[2].partition("Diagnostics")[0]
    assert all(f"{row.condition} {row.plate}" in maps for row in run.plates().itertuples())
    assert len(browser.texts("#orfs tbody tr")) == 15  # The screen has its pages again.


def test_the_pages_workbook_keeps_names_in_libreoffice(browser, address, analysis, tmp_path):
    require_programs("soffice", packages="libreoffice-calc")
    browser.open(address)
    book = browser.fetch("#workbook", "results.xlsx")
    all_sheets = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false,false,false,-1"
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [
        "soffice",
        profile,
        "--headless",
        "--convert-to",
        all_sheets,
        "--outdir",
        tmp_path,
        book,
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=180)
    (sheet,) = map(pd.read_csv, tmp_path.glob("*23C.csv"))
    hits = analysis.runs[COOL].hits()
    assert sheet["gene"].tolist() == hits["gene"].tolist() and {"OCT1", "SEP7"} < set(hits["gene"])
    assert sheet["effect"].tolist() == pytest.approx(hits["effect"], rel=1e-6)
