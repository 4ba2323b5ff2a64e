import math

import pytest

from isoweight.formats import load
from isoweight_models.support import limits

MODEL = """time = 100
[components]
"насос[1..2]" = { q = 0.5 }
a = { q = 0.5 }
[system]
works = "a & any(насос[1..2])"
"""
CLEAN = "name,q,MTBF\nнасос1,0.00125,\nнасос2,,2500.5\n"
EXPECTED = {"насос1": 0.00125, "насос2": 1 - math.exp(-100 / 2500.5), "a": 0.5}


@pytest.fixture
def model(write):
    return write("m.toml", MODEL)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Reliability, 2024\n,,\n" + CLEAN.replace("\n", "\n,,\n\n"),
        ' Component , "Q", Mtbf (h) ,Note\n"насос1","0,00125",,"x\ny"\nнасос2,,"2.500,5"',
        "№;MTBF [hours];NAME;p\n1;;насос1;99,875%\n2;2\xa0500,5;насос2",
        "name,q（％）,MTBF （h）\nнасос1,0.125\nнасос2,,2500.5",
        "Назва,q (%),MTTF\nнасос1,0.125\nнасос2,,2.5005E+03",
    ],
)
def test_as_spreadsheets_save_it(write, model, figures, text):
    assert figures(load(model, probabilities=write("t.csv", text))) == pytest.approx(
        EXPECTED, rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"]
)
def test_encodings(write, figures, encoding):
    system = load(write("m.toml", MODEL, encoding), probabilities=write("t.csv", CLEAN, encoding))
    assert figures(system) == pytest.approx(EXPECTED, rel=1e-9, abs=0)
    assert any("read as cp1251" in notice for notice in system.notices) == (encoding == "cp1251")


@pytest.mark.parametrize(("name", "encoding"), [("淋狂齿复淋", "gbk"), ("쎈븝았 뉴몌", "cp949")])
def test_east_asian_text_is_not_taken_for_cyrillic(write, refusal, name, encoding):
    path = write("m.toml", f'name = "{name}"\n' + MODEL.replace("насос", "pump"), encoding)
    assert "`encoding`" in refusal(path).cause
    assert load(path, encoding=encoding, q=0.1).name == name


def test_other_code_pages_are_named_or_declared(write, model, figures, refusal):
    table = write("t.csv", CLEAN, "cp866")
    assert "`encoding`" in refusal(model, probabilities=table).cause
    assert figures(load(model, probabilities=table, encoding="cp866")) == pytest.approx(
        EXPECTED, rel=1e-9, abs=0
    )
    assert "unknown encoding" in refusal(model, probabilities=table, encoding="hex").cause
    tree = (
        '<?xml version="1.0" encoding="koi8-r"?><opsa-mef><define-gate name="отказ">'
        '<event name="насос"/></define-gate></opsa-mef>'
    )
    assert figures(load(write("t.xml", tree, "koi8-r"), q=0.1)) == {"насос": 0.1}


@pytest.mark.parametrize(
    ("text", "q"),
    [
        ("name,p\na,0.999999999999", 1e-12),
        ("name,q\na,1", 1),
        ("name;p\na;1,000", 0),
        ("name,Failure rate (1/h)\na,1e-3", 1 - math.exp(-0.1)),
        ("name;Failure rate, 1/h\na;1e-3", 1 - math.exp(-0.1)),
        ("name,rate_per_hour\na,1e-3", 1 - math.exp(-0.1)),
        ("name,λ/h\na,1e-3", 1 - math.exp(-0.1)),
        ("name,MTBF in hours\na,1000", 1 - math.exp(-0.1)),
        ("name,FIT,Unit\na,1e6,per 1e9 h", 1 - math.exp(-0.1)),
        ("name,Unavailability\na,0.25", 0.25),
        ("name,FIT\na,1e6", 1 - math.exp(-0.1)),
        ("name,Failure rate (FIT)\na,1e6", 1 - math.exp(-0.1)),
        ('name,FIT\na,"1,000,000"', 1 - math.exp(-0.1)),
        ("name;MTBF\na;1.000\nнасос[1..2];12,5", 1 - math.exp(-0.1)),
        ("name,FIT,MTBF\na,1e6,1000", 1 - math.exp(-0.1)),
        ("name,MTBF (years)\na,5", -math.expm1(-100 / 43800)),
        ("name,MTBF, years\na,5", -math.expm1(-100 / 43800)),
        ("name,MTBF,Unit of measure\na,5,years", -math.expm1(-100 / 43800)),
        ("name,MTBF\n,years\na,5", -math.expm1(-100 / 43800)),
        ("name,MTBF (h),Length,Note\n,h,km,-\na,1000,2", 1 - math.exp(-0.1)),
        ("```csv\nname,q\n,-\na,0.25\n```\n", 0.25),
        ("name,MTBF\na,5 y", -math.expm1(-100 / 43800)),
        ("name,rate,Unit\na,500,FIT", -math.expm1(-5e-5)),
        ("name,rate,Rate units\na,5,1e-6/h", -math.expm1(-5e-4)),
        ("name,Failure rate (per million hours)\na,5", -math.expm1(-5e-4)),
        ("name,λ (×10⁻⁶)\na,5", -math.expm1(-5e-4)),
        ("name,rate\na,1.5×10⁻⁶", -math.expm1(-1.5e-4)),
        ("name,rate per year\na,5", -math.expm1(-500 / 8760)),
        ("name,PFD\na,0.001", 0.001),
    ],
)
def test_quantities(write, model, figures, text, q):
    system = load(model, probabilities=write("t.csv", text))
    assert figures(system)["a"] == pytest.approx(q, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("name,q\nнасос3,0.1", 2, "unknown component 'насос3'; did you mean"),
        ("name,q\na,0.1\n\na,0.1", 4, "already on line 2"),
        ("name,q\na,1.2", 2, "from 0 to 1"),
        ("name,MTBF\na,0", 2, "above 0"),
        ("name,q\na,", 2, "has no q"),
        ("name,q\n,0.1", 2, "nothing under 'name'"),
        ("name,q\na,#DIV/0!", 2, "must be a number"),
        ("name,q,p\na,0.1,0.8", 2, "differ"),
        ("name,q\na,0,1", 2, "3 cells"),
        ("name,q,note\na,0,1", 2, "looks like one number"),
        ("name;MTBF\na;1,250", 2, "could be 1250"),
        ("name;MTBF\na;1.250", 2, "could be 1250"),
        ('name,q,note\na,0.1,"x\nнасос1,0.2,y\n', 2, "never closed"),
        ("name,MTBF (km)\na,5", 1, "not known"),
        ("name,MTBF,Unit\na,5,cycles", 2, "not known"),
        ("name,MTBF (y),Unit\na,5,days", 2, "keep one"),
        ("name,rate,Unit\na,500,years", 2, "no unit of rate"),
        ("name,MTBF,MTTR,Unit\na,5,8,years", 2, "may or may not"),
        ("name,rate of wear\na,5", 1, "needs a header"),
        ("name,probability\na,0.1", 1, "q for failing"),
        ("name,mtfb\na,5", 1, "meant to be 'mtbf'"),
        ("name,q,Q\na,0.1,0.2", 1, "two columns"),
        ("name,q\n", 1, "no rows"),
        ("name,q\na,0.1\0", 2, "zero byte"),
        ("PK\x03\x04", None, "save it as CSV"),
        (" \n", None, "empty"),
    ],
)
def test_a_mistake_has_its_line_and_cause(write, model, refusal, text, line, words):
    table = write("t.csv", text)
    error = refusal(model, probabilities=table)
    assert (error.file, error.line) == (str(table), line)
    assert words in error.cause


def test_figures_that_are_passed_over_get_a_notice(write, model):
    table = write("t.csv", "name,Qty,MTBF,Exposure,Note\na,4,1000,8,spare")
    assert "no use is made of 'Qty', 'Exposure':" in load(model, probabilities=table).notices[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Failure rates in FIT\nname,rate\na,0.002", "'in FIT' with them"),
        ("# MTBFs are in years\nname,MTBF\na,500", "'in years' is in a comment"),
        ("name,MTBF,Remark\na,500,the vendor gives it in years", "no use is made of 'Remark'"),
        ("name,failure rate\na,2.5", "all but certain"),
        ("name,q\na,0.999\nнасос[1..2],0.99", "call them p"),
    ],
)
def test_figures_that_may_mean_something_else_get_a_notice(write, model, text, words):
    assert words in " ".join(load(model, probabilities=write("t.csv", text)).notices)


def test_a_missing_law_beside_other_figures_gets_a_notice(write, model):
    table = write("t.csv", "name,q,coverage\na,#N/A,0.99")
    assert "no q is given for 'a'" in load(model, probabilities=table).notices[0]


def test_files_that_cannot_be_read(tmp_path, refusal):
    assert "cannot read" in refusal(tmp_path / "absent.toml").cause
    assert "cannot read" in refusal(tmp_path).cause
    with (tmp_path / "huge.xml").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    assert "limit of 128 MiB" in refusal(tmp_path / "huge.xml").cause


def test_components_have_a_limit(model, refusal, monkeypatch):
    monkeypatch.setattr(limits, "COMPONENTS", 2)
    assert "more components than the limit" in refusal(model).cause
