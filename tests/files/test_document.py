from typing import Annotated

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labctl.errors import InputError
from labctl.files import tree
from labctl.files.document import parse_document
from labctl.files.fields import Flag, Model, Whole


class Sample(Model):
    retry_limit: Annotated[int, Whole(1, 20)] = 1
    passive: Flag = False
    inner: "list[Sample] | None" = None


def sample(text):
    return parse_document(text, "f").validate(Sample)


def test_no_scalar_gets_a_type_from_its_looks():
    words = ["no", "010", "1e3", "12:30", "2024-01-02", "0x1f", "1.10", "None"]
    assert parse_document(f"[{', '.join(words)}, ~, 'null']", "f").value == [*words, None, "null"]


def test_every_entry_knows_its_line_and_path():
    document = parse_document("# note\na:\n  - x\n\n  - B: y\n", "f")
    assert document.at("a", 1, "b").where == "f:5: a[1].B"


def test_own_keys_win_a_merge_and_then_the_first_merged():
    text = "a: &a {x: a, y: a}\nb: &b {x: b, y: b, z: b}\nc: {x: own, <<: [*a, *b]}"
    assert parse_document(text, "f").value["c"] == {"x": "own", "y": "a", "z": "b"}


def test_a_merged_key_is_overridden_in_any_spelling():
    text = "inner:\n- &a {Retry-Limit: 2}\n- &b {<<: *a, retry_limit: 3}\n- {<<: [*b, *a]}"
    assert [item.retry_limit for item in sample(text + "\n- {<<: *b}").inner] == [2, 3, 3, 3]


def test_keywords_are_the_same_in_any_case_and_numbers_are_decimal():
    assert sample("RETRY-LIMIT: 010\nPassive: Yes") == Sample(retry_limit=10, passive=True)


def test_every_mistake_is_reported_in_the_order_of_the_file():
    with pytest.raises(InputError) as raised:
        sample("passive: maybe\nretry_limit: 21")
    assert str(raised.value).splitlines() == [
        'f:1: passive: expected true or false, not "maybe".',
        "f:2: retry_limit: 21 is out of range: it must be from 1 to 20.",
    ]


def test_a_flood_of_mistakes_is_cut_short():
    with pytest.raises(InputError) as raised:
        sample("inner:\n" + "- 1\n" * 50)
    assert str(raised.value).splitlines()[10:] == ["f: there are more errors."]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("# nothing\n", 1, "the file is empty"),
        ("a: 1\nb: 2\na: 3", 3, 'duplicate key "a": it is on line 1'),
        ("passive: no\nPassive: no", 2, 'duplicate key "Passive"'),
        ("a:\n\tb: 1", 2, "has a tab"),
        ("a: 1\nb: \u201cx\u201d", 2, "curly quotes"),
        ("a: 1\nb: \u2018x\u2019", 2, "curly quotes"),
        ("inner:\n\u00a0\u00a0passive: no", 2, "no-break"),
        ("inner:\u00a0x\npassive: no", 1, "no-break"),
        ("a:\n  - x\n  \u2013 y", 3, "typographic dash"),
        ("passive: \uff4e\uff4f", 1, "full-width"),
        ("a: 1\nb:2\nc: 3", 2, "space after the colon"),
        ("inner:\n  - passive:no", 2, "space after the colon"),
        ("inner:\n  -[x]", 1, "space after the dash"),
        ("inner: [{retry_limit: 1,5}]", 1, "a comma ends a value"),
        ("```yaml\na: 1\n```", 1, "Markdown fence"),
        ("a: 1\n<<<<<<< HEAD\nb: 2", 2, "merge conflict"),
        ("a: [1\nb: 2", 2, "begins on line 1"),
        ("a: 1\n---\nb: 2", 2, "second document"),
        ("a: *b", 1, "needs a complete anchor &b"),
        ("a: &a [*a]", 1, "needs a complete anchor &a"),
        ("a: {<<: 1}", 1, "merges a mapping"),
        ("[a]: 1", 1, "a key must be text"),
        ("a: !!python/object/apply:os.getcwd []", 1, "tag"),
    ],
)
def test_a_slip_is_named_with_its_line(text, line, cause):
    with pytest.raises(InputError) as raised:
        sample(text)
    assert str(raised.value).startswith(f"f:{line}: ")
    assert cause in str(raised.value)


def doubling(first, form):
    return f"a0: &a0 {first}\n" + "".join(
        f"a{i + 1}: &a{i + 1} {form.replace('@', f'*a{i}')}\n" for i in range(60)
    )


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        pytest.param("[" * 100_000, "50 levels", id="brackets"),
        pytest.param("- " * 100_000, "50 levels", id="dashes"),
        pytest.param(doubling("x", "[@]"), "50 levels", id="depth through aliases"),
        pytest.param(doubling("x", "[@, @]"), "500,000 values", id="aliases"),
        pytest.param(doubling("{k: v}", "{<<: [@, @]}"), "500,000 values", id="merges"),
        pytest.param(f"- &a {'x' * 100_000}\n" + "- *a\n" * 600, "500,000 values", id="long text"),
    ],
)
def test_a_file_beyond_a_limit_is_refused_before_it_expands(text, limit):
    with pytest.raises(InputError, match=f"limit of {limit}"):
        parse_document(text, "f")


def test_the_reader_works_without_libyaml(monkeypatch):
    monkeypatch.delattr(tree.yaml, "CBaseLoader", raising=False)
    assert sample("inner: [&a {passive: on}, *a]").inner == [Sample(passive=True)] * 2
    with pytest.raises(InputError, match=r"f:2: .*has a tab"):
        sample("inner:\n\t- x")


PIECES = [*"[]{},:-?&*!|>'\"#%\n\t ", "<<", ": ", "- ", "a", "inner", "passive", "null", "\u2028"]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join))
def test_any_text_gives_a_value_or_an_error_that_names_the_file(text):
    try:
        assert isinstance(sample(text), Sample)
    except InputError as error:
        assert str(error).startswith("f:")
