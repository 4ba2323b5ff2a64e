from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import EXAMPLES

from isoweight.diagnosis import Syndrome, diagnose, read_syndrome
from isoweight.diagnosis.syndrome_file import syndrome_text
from isoweight_models.errors import InputError

HEAD = "tester,tested,result\n"
CLEAN = HEAD + "ядро2,ядро10,pass\nядро10,ядро1,fail\nядро1,ядро2,\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("syndromes") / "s.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_syndrome(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1251"),
        CLEAN.replace(",", ";").replace("\n", "\r\n"),
        CLEAN.replace("pass", "0").replace("fail", "1.0"),
        "# isoweight syndrome format 1,,\nRack 4\n\n" + CLEAN + "ядро2,ядро10,PASS\nядро2,ядро10,",
        "Outcome\tN\tTo\tFrom\n OK \tx\tядро10\tядро2\nFaulty\t\tядро1\tядро10\n\t\tядро2\tядро1",
    ],
)
def test_spellings_of_one_syndrome(read, content):
    found = read(content)
    assert found.processors == ("ядро1", "ядро2", "ядро10")
    assert (found.results, found.pending) == (((1, 2, True), (2, 0, False)), ((0, 1),))


def test_digits_get_a_notice_of_how_they_are_read(read):
    assert "0 is read as pass" in read(HEAD + "a,b,0").notices[0]
    assert not read(CLEAN).notices


def test_a_likely_misspelling_gets_a_notice(read):
    text = (EXAMPLES / "mutual-tests.csv").read_text("utf-8")
    assert not read(text).notices
    (notice,) = read(text.replace("cpu2,cpu3", "cpu2,cup3")).notices
    assert "s.csv:6: 'cup3' is in no other test" in notice


def test_declared_processors_set_the_order_and_add_the_untested(read):
    found = read(HEAD + "A,a,pass", processors="a,x[1..2],A")
    assert (found.processors, found.results) == (("a", "x1", "x2", "A"), ((3, 0, True),))
    assert read(HEAD, processors="3").processors == ("1", "2", "3")


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("a,b,pass", 1, "needs a header"),
        ("tester,tested,passed\na,b,1", 1, "no column called result"),
        ("tester,tested,result,result\na,b,1", 1, "two columns"),
        (HEAD, 1, "no tests"),
        ("# isoweight syndrome format 2\n" + CLEAN, 1, "reads format 1"),
        (HEAD + "a,b,true", 2, "not 'true'"),
        (HEAD + "a,b,pass\n,b,pass", 3, "nothing under tester"),
        (HEAD + "a,b,pass\na,a,pass", 3, "tests itself"),
        (HEAD + "cpu1,b,pass\nb,CPU 1,pass", 3, "is 'CPU 1' the same as 'cpu1'"),
        (HEAD + "1,2,pass\n2.0,3,pass", 3, "the same as '2'"),
    ],
)
def test_an_error_has_its_line(read, content, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(content)
    assert (caught.value.line, caught.value.file[-5:]) == (line, "s.csv")


def test_an_undeclared_processor_is_an_error(read):
    with pytest.raises(InputError, match=r"s\.csv:2: unknown processor 'cpu'; did you mean"):
        read(HEAD + "cpu1,cpu,pass", processors="cpu[1..3]")


NAMES = ["a", "b,c", 'd"e', "# f", "ж 1", "7", "g;h"]
PAIRS = st.lists(st.sampled_from(NAMES), min_size=2, max_size=2, unique=True)


@given(st.lists(st.tuples(PAIRS, st.sampled_from([True, False, None])), min_size=1))
def test_what_is_written_is_read_back(read, rows):
    syndrome = Syndrome.of((*pair, passed) for pair, passed in rows)
    assert replace(read(syndrome_text(syndrome)), notices=()) == syndrome


def test_a_name_never_becomes_a_formula():
    assert '"\'=1+1"' in syndrome_text(Syndrome.of([("=1+1", "b", None)]))


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 90),
            st.integers(0, 6),
            st.binary(max_size=4)
            | st.text(max_size=4).map(str.encode)
            | st.sampled_from([b'"', b",", b"\n", b";", b"1", b"9" * 5000, HEAD.encode()]),
        ),
        max_size=4,
    )
)
def test_any_damage_gives_a_diagnosis_or_an_error_with_the_files_name(read, edits):
    content = CLEAN.encode()
    for start, length, new in edits:
        content = content[:start] + new + content[start + length :]
    try:
        syndrome = read(content)
    except InputError as error:
        assert error.file.endswith("s.csv")
        return
    found = diagnose(syndrome, 1)
    classed = sorted(found.good + found.faulty + found.undetermined)
    assert classed == sorted(syndrome.processors * found.explained)
