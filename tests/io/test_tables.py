"""Gain tables, as spreadsheets save them."""

import contextlib

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import cfbench
from cfbench.io.reading import Reading
from cfbench.io.tables.delimited import split
from cfbench.io.tables.table import read_table


def parse_table(text, decibels):
    (table,) = read_table(*split(text), "gains", Reading(True, decibels)).values()
    return table.load()


EXPECTED = [[-80.5, -91.25, -np.inf], [-100.0, -70.5, -85.0]]


@pytest.mark.parametrize(
    "text",
    [
        "-80.5,-91.25,\n-100,-70.5,-85",
        "-80.5,-91.25,-Inf,\n\n,,,\n-100,-70.5,-85,\n",
        "-80,5;-91,25;\n-100;-70,5;-85\n",
        "sep=;\n-80,5;-91,25;\n-100;-70,5;-85\n",
        '"-80,5","-91,25",\n-100,"-70,5",-85\n',
        "−80.5\t−91.25\t−∞\n−100\t−70.5\t−85\n",
        "# by np.savetxt\n -8.05e+01  -91.25 -inf\n-100 -70.5   -85\n",
        "-80.5 dB, -91.25 dB,\n-100 dB, -70.5 dB, -85 dB\n",
        "UE 1,UE 2,UE 3\n-80.5,-91.25,\n-100,-70.5,-85\n",
        "roof,-80.5,-91.25,\nhall,-100,-70.5,-85\n",
        "Gains; floor 2, east\n\nAP,a,b,c\nroof,-80.5,-91.25,\nhall,-100,-70.5,-85\n",
        "Gains,,,\n,,,\nAP,a,b,c\n101,-80.5,-91.25,\n205,-100,-70.5,-85\n",
        ",0,1,2\n0,-80.5,-91.25,\n1,-100,-70.5,-85\n",
        "0,1,2\n-80.5,-91.25,\n-100,-70.5,-85\n",
        "AP\\user,7,8,12\nroof,-80.5,-91.25,\nhall,-100,-70.5,-85\n",
        '"a","b","c"\n"1",-80.5,-91.25,\n"2",-100,-70.5,-85\n',
        "a,b,c,remarks\n-80.5,-91.25,,moved\n-100,-70.5,-85,\n",
        "Gains, as measured\n0,1,2\n-80.5,-91.25,\n-100,-70.5,-85\n",
        ";;;\n;-80,5;-91,25;\n;-100;-70,5;-85\n",
    ],
)
def test_layouts_read_the_same(text):
    assert parse_table(text, decibels=True).tolist() == EXPECTED


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_read_the_same(tmp_path, encoding, ending):
    text = "Büro;-80,5;-91,25;\nhall;-100;-70,5;-85\n".replace("\n", ending)
    (tmp_path / "G.CSV").write_bytes(text.encode(encoding))
    network = next(cfbench.load_networks(tmp_path / "G.CSV", gains_db=True))
    np.testing.assert_allclose(network.gains, 10 ** (np.array(EXPECTED) / 10))


def test_a_total_is_left_out():
    assert parse_table("roof,5,6\nhall,7,8\nTotal,12,14\n", False).tolist() == [[5, 6], [7, 8]]


def test_an_empty_cell_is_not_heard_in_linear_gains_too():
    assert parse_table("x,a,b\np,,\nq,1e-9,\n", decibels=False).tolist() == [[0, 0], [1e-9, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("just words\n", "no numbers"),
        ("-80,-90,-70\n-80,-9", "line 2 has 2 cells"),
        ("-80,-90\n-80,n/a\n", "line 2 has 'n/a'"),
        ("-80,-90\n#N/A,-70\n", "line 2 has '#N/A'"),
        ("-80,NaN\n-80,-70\n", "line 1 has 'NaN'"),
        ("-80,5\n-90,25\n", "two cells, or one with a decimal comma"),
        ("80,5;3\n90.5;3\n", "one decimal sign"),
        ("1,234;5\n2,500;6\n", "thousands"),
        ("1,2,3\n4.5,5,6\n", "labels or values"),
        ("5,n/a\n7,n/a\n", "line 1 has 'n/a'"),
        ("3 dB,4 dB\n", "--gains-db"),
    ],
)
def test_what_is_ambiguous_or_broken_gets_a_message(text, message):
    with pytest.raises(ValueError, match=message):
        parse_table(text, decibels=False)


@settings(max_examples=300)
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(1, 5), st.integers(2, 5)),
    signs=st.sampled_from([",.", ";,", ";.", "\t.", "\t,"]),
    extras=st.sets(st.sampled_from(["title", "header", "labels", "gaps", "quotes", "holes"])),
    decibels=st.booleans(),
)
def test_any_mix_of_habits_reads_back(seed, shape, signs, extras, decibels):
    (delimiter, point), rng = signs, np.random.default_rng(seed)
    values = rng.uniform(-130, -30, shape) if seed % 2 else rng.uniform(-10, 30, shape)
    values = values if decibels else 10 ** (values / 10)
    rows = [[repr(value).replace(".", point) for value in row] for row in values.tolist()]
    if "holes" in extras and shape[0] > 1:
        row, column = rng.integers(shape)
        values[row, column], rows[row][column] = -np.inf if decibels else 0, ""
    if "header" in extras:
        rows.insert(0, [f"user {n}" for n in range(shape[1])])
    if "labels" in extras:
        rows = [[f"AP {index}", *row] for index, row in enumerate(rows)]
    if "quotes" in extras:
        rows = [[f'"{cell}"' for cell in row] for row in rows]
    lines = ["Gains, as measured"] * ("title" in extras) + [delimiter.join(row) for row in rows]
    text = ("\n\n" if "gaps" in extras else "\n").join(lines)
    assert parse_table(text, decibels).tolist() == values.tolist()


@settings(max_examples=500)
@given(st.text(alphabet='0123-.,;\t\n "aeinf', max_size=30), st.booleans())
def test_any_text_gives_a_table_or_a_message(text, decibels):
    with contextlib.suppress(ValueError):
        table = parse_table(text, decibels)
        assert table.ndim == 2
        assert table.size
        assert (table < np.inf).all()


EXTRA_COLUMNS = {
    "Mast": lambda rng, t: 100 + rng.permutation(len(t)),
    "easting": lambda rng, t: rng.uniform(0, 900, len(t)).round(1),
    "typical": lambda rng, t: t.mean(axis=1).round(2),
    "best": lambda rng, t: t.max(axis=1),
    "height": lambda rng, t: np.full(len(t), 10),
}
EXTRA_ROWS = {
    "overall": lambda t: t.mean(axis=0).round(2).tolist(),
    "floor level": lambda t: [-94] + [""] * (t.shape[1] - 1),
    "carrier": lambda t: [3.5] + [""] * (t.shape[1] - 1),
    "limit": lambda t: [20] * t.shape[1],
}


@pytest.mark.slow
@settings(max_examples=150)
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(4, 9), st.integers(3, 7)),
    columns=st.sets(st.sampled_from(list(EXTRA_COLUMNS)), max_size=2),
    rows=st.sets(st.sampled_from(list(EXTRA_ROWS)), max_size=2),
    in_front=st.booleans(),
)
@example(seed=4, shape=(4, 4), columns={"best"}, rows=set(), in_front=False)
@example(
    seed=0,
    shape=(4, 3),
    columns={"best", "typical"},
    rows={"overall", "floor level"},
    in_front=True,
)
def test_extra_lines_give_the_clean_table_or_a_refusal(seed, shape, columns, rows, in_front):
    rng = np.random.default_rng(seed)
    clean = rng.uniform(-125, -70, shape).round(2)
    extra = {name: EXTRA_COLUMNS[name](rng, clean).tolist() for name in sorted(columns)}

    def line(label, gains, others):
        return ",".join(map(str, [label, *(others + gains if in_front else gains + others)]))

    lines = [line("", [f"UE {n + 1}" for n in range(shape[1])], list(extra))]
    for ap, gains in enumerate(clean.tolist()):
        lines.append(line(f"AP {ap + 1}", gains, [values[ap] for values in extra.values()]))
    lines += [line(name, EXTRA_ROWS[name](clean), [""] * len(extra)) for name in sorted(rows)]
    try:
        table = parse_table("\n".join(lines), decibels=True)
    except ValueError as error:
        # Only a line whose heading does not tell may be in doubt, and the refusal must name it.
        doubtful = (columns | rows) & {
            "Mast",
            "typical",
            "overall",
            "floor level",
            "carrier",
            "limit",
        }
        # So may a summary that repeats a user, or that two extra rows leave partly empty.
        is_twin = np.isclose(clean.T, clean.max(axis=1), atol=0.06, rtol=0).all(axis=1).any()
        if is_twin or len(rows) == 2:
            doubtful |= columns & {"best"}
        message = str(error)
    else:
        assert table.tolist() == clean.tolist()
        return
    assert any(repr(name) in message for name in doubtful)
    assert "--cells" in message


@pytest.mark.parametrize("name", ["easting", "best", "height", "typical", "Mast"])
def test_one_extra_column_is_left_out_and_not_refused(name):
    rng = np.random.default_rng(0)
    clean = rng.uniform(-125, -70, (8, 5)).round(2)
    lines = [",".join(["", *(f"UE {n}" for n in range(5)), name])]
    for ap, other in enumerate(EXTRA_COLUMNS[name](rng, clean)):
        lines.append(",".join(map(str, [f"AP {ap}", *clean[ap], other])))
    assert parse_table("\n".join(lines), decibels=True).tolist() == clean.tolist()
