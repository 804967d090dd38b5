"""The layouts are those of R 4.2, Octave 7, gfortran 12, ngspice 39, Julia, pandas and glibc."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpa.problems.programs.printed import Unreadable, named_numbers, printed_numbers
from gpa.problems.programs.running import Tail

NAN, INF = math.nan, math.inf

ONE = {
    "step 3\n chi2 =  0.1250D+03\n done\n": 125,
    "1.5E+003": 1500,
    "  0.25-101": 0.25e-101,
    "0.15E 03": 150,
    "1.5q2": 150,
    "the cost is 12.": 12,
    "cost=-.5 (run2.log)": -0.5,
    "cost.......12.5": 12.5,
    "0.100E+01-0.200E+01": -2,
    "\x1b[32m7\x1b[0m": 7,
    "\N{MINUS SIGN}3": -3,
    "cost \N{EN DASH}3.5": -3.5,
    "- 1.5": 1.5,
    "cost = -$5.25": -5.25,
    "成本12.5": 12.5,
    "١٢٫٥": 12.5,
    "[5]": 5,
    "－１．５": -1.5,
    "12.5 m ^ 2": 12.5,
    "12.5 l/100km": 12.5,
    "3 345.67": 345.67,
    "np.float64(5)": 5,
    "1.0f-5": 1e-5,
    "1.5 × 10^3": 1500,
    "1.5×10⁻³": 1.5e-3,
    "1.5*^3": 1500,
    "iter 3:0.25": 0.25,
    "train/test: 0.9/0.8": 0.8,
    # What follows the result
    "5\n**** NORMAL END ****\n" + "*" * 60: 5,
    "5 (inference by nano 1.2.3)": 5,
    "5\nhost 192.168.1.5, 24.12.2026, v3.11": 5,
    "5\nχ2 is small": 5,
    "5\nwriting files ...": 5,
    "cost: 5\n...": 5,
    "5\nWarnings: None\nNone of the checks failed\nnothing to do\nno files missing": 5,
    "5\npreconditioner: none\nconverged = true\n> /dev/null\nWarnings:": 5,
    '{"cost": 5, "error": null, "warnings": []}': 5,
    '[1] 5\n[1] "done"': 5,
    "'log Lik.' -206.5784 (df=3)": -206.5784,
    "tensor(1.5, device='cuda:0', grad_fn=<AddBackward0>)": 1.5,
    "t = 2.5s": 2.5,
    **{f"12.5{unit}": 12.5 for unit in ("%", "m2", "eV", "kg", "m", " mA", " nA", " ± 0.3", "(3)")},
    **{f"a = 12.5 {unit}": 12.5 for unit in ("m^2", "m**2", "m²", "kg m-3", "1/s", "cm^{-1}")},
    **{f"a = 12.5 {unit}": 12.5 for unit in ("W/(m^2 K)", "(m/s)^2", "m s⁻¹", "[1/s]", "+/- 1")},
    # Marks between digits
    "Kosten: 1,25": 1.25,
    "Kosten: 0,125": 0.125,
    "1,250": 1.25,
    "x = 0,5\nKosten = 1,250": 1.25,
    "24.12.2026 Kosten: 1,25": 1.25,
    "1,5E+03": 1500,
    "1.5,2,3": 3,
    "4,2,3": 3,
    "12,345.67": 345.67,
    "run,12,345.67": 345.67,
    "x = [12,345.67]": 345.67,
    "step,cost\n2,10": 10,
    "1,000.5": 1000.5,
    "cost = 12,345.67": 12345.67,
    "cost $12,345.67": 12345.67,
    "12,345.67 kg": 12345.67,
    '[1] "12,345.67"': 12345.67,
    '[1] "1 234 568"': 1234568,
    "t = 0.5, cost = 12,345": 12345,
    "cost = 1,234,567": 1234567,
    "Kosten = 1.234.567": 1234567,
    **{
        f"cost = -1{mark}234{mark}567{point}25": -1234567.25
        for mark, point in (",.", ".,", "'.", "’.", "_.", " ,", "\xa0,", "\u202f.", "\u066c\u066b")
    },
    "t = 0.5, J = 1\u202f234,25": 1234.25,
    "cost = -12,34,567.25": -1234567.25,
    "1\u202f23\u202f45\u202f67.25": 1234567.25,
    # No finite number
    "1 1.#INF00e+000": INF,
    "1 -Infinity": -INF,
    "1 -Inf32": -INF,
    "1\ncost: -.inf": -INF,
    "1 ∞": INF,
    **{f"1 {word}": NAN for word in ("-1.#IND", "-nan(ind)", "NaN", "NaN32", "NA", "<NA>", "N/A")},
    **{f"1\ncost = {word}": NAN for word in ("********", "*" * 32, "NA mA", "missing", "NaT")},
    "1\n********": NAN,
    "[1] NA": NAN,
}
SEVERAL = {
    "12,345.67": [12, 345.67],
    "step 7\n1,5": [1, 5],
    "step 7\nr = 1,5": [1, 5],
    "r: 100,200,300": [100, 200, 300],
    "1,2\n3,4": [1, 2, 3, 4],
    "i,j\n1,2\n3,4": [3, 4],
    "a = 1,5\nb = 2,5": [1.5, 2.5],
    "a,nan\nb,2": [NAN, 2],
    "a;b\n1,5;2.500,25\n;": [1.5, 2500.25],
    "a,b,note\n1,2,\n,4,": [NAN, 4],
    "1,5 2": [1.5, 2],
    "1,5; 2,5": [1.5, 2.5],
    "Kosten = 12.345,67\nMasse = 1,5": [12345.67, 1.5],
    "a = 12,345.67 m^2\nb = 2 1/s": [12345.67, 2],
    "x[1] = 0.5, x[2] = 7\nr(3): 8": [0.5, 7, 8],
    "r 1 = 0.5\nr 2 = 0.7\nr 3 = 0.9": [0.5, 0.7, 0.9],
    "1 0.5\n2 0.7": [1, 0.5, 2, 0.7],
    "a = 1\nworking ...\nb = 2": [1, 2],
    # R
    " [1] 0.11 0.12 0.13\n[16] 0.14   NA 0.16": [0.11, 0.12, 0.13, 0.14, NAN, 0.16],
    "[1] 1,50 2,25": [1.5, 2.25],
    "     [,1] [,2]\n[1,]  1.5    3\n[2,]  2.0    4": [1.5, 3, 2, 4],
    "[[1]]\n[1] 1.5\n\n[[2]]\n[1] 2\n": [1.5, 2],
    "   1    2 \n 3.8 11.8 \n   3 \n-5.9 ": [3.8, 11.8, -5.9],
    "1 2 \n4 7 \n3 \n9 ": [4, 7, 9],
    "1 2 \n3 4 \n5 6 \n7 8 ": [3, 4, 5, 6, 7, 8],
    "     Qtr1 Qtr2\n2000  1.5  3.0\n2001  4.5     ": [1.5, 3, 4.5],
    "   r\n7 15\n9 25": [15, 25],
    '"","a"\n"1",1.5\n"2",NA': [1.5, NAN],
    '"";"a"\n"1";1,5\n"2";2': [1.5, 2],
    '"x"\n"1" 15\n"2" 2': [15, 2],
    '     [,1]\n[1,] -0.8\n[2,]  0.2\nattr(,"scaled:scale")\n[1] 1.5\n': [-0.8, 0.2],
    # Octave and MATLAB
    "x =\n\n Columns 1 through 2:\n\n    1.5    3.0\n\n Column 3:\n\n   13.5\n": [1.5, 3, 13.5],
    "   1.0e+03 *\n\n    1.2000    3.4000": [1200, 3400],
    "  1.0e-03 *\n\n   1.1000   NaN\n        0  -2.0000\n\n    5.5000": [
        1.1e-3,
        NAN,
        0,
        -2e-3,
        5.5,
    ],
    "  1.0e+04 *\n\n Columns 1 and 2:\n\n   0.1   0.2\n\n Column 3:\n\n   0.9\n7.5": [
        *(1000, 2000, 9000, 7.5)
    ],
    "x =\n{\n  [1,1] = 1.5000\n  [1,2] = 2\n}": [1.5, 2],
    "ans(:,:,1) =\n\n   1.5\n\nans(:,:,2) =\n\n   2.5": [1.5, 2.5],
    # Fortran
    "0.150E+010.250E+01": [1.5, 2.5],
    "  0.1000+102 -0.1000-100": [1e101, -1e-101],
    "100.25****** 10.25": [100.25, NAN, 10.25],
    "   1,50000000       2,50000000    ": [1.5, 2.5],
    "&OUT\n R= 3*1.50000000      ,  2.00000000    ,\n /": [1.5, 1.5, 1.5, 2],
    # Julia and Python
    "1.5\n2-element Vector{Union{Missing, Float64}}:\n 2.5\n  missing": [1.5, 2.5, NAN],
    "Float32[1.5, 2.0]": [1.5, 2],
    "[1.5 -- 2.0]": [1.5, NAN, 2],
}
REFUSED = [
    *(
        f"step 7\ncost = {text}"
        for text in ("None", "null", "nothing", "failed", "*", "", "[](0x0)")
    ),
    *(f"step 7\n{text}" for text in ("None", "NULL", "numeric(0)", "cost None", "cost: ", "[]")),
    *("(1+2j)", "1 + 2im", "[1] 1-2i", "1/3", "1//3", "2^10", "10³", "0x1f", "3ff8000000000000"),
    *("0:01:15.500000", "real 1m30.5s", "2024-01-05", "1:3", "wrote 3.log", "5\nUTF-16"),
    *("f = 1.5877k", "c = 2.2u", "4k7", "1.5 million", "1.5-", "cost = - 1.5", "1.5E+"),
    *("(1.5+/-0.1)e+03", "1.5(3)e3", "cost-1.5", "5\ncost12.345", "5\n100.25200.50"),
    *("12 345,67", "1.5 E-3", "12° 30", "7\ncost = diverged", "7\ncost = none", "7\ncost: n.a."),
    *("cost = 12,345", "cost = 12 345.67", "cost = 123,4567.25", "t=0.5 cost=1,25"),
    " meas ac bad when vdb(out)=-300 failed!",
    ' [ reached getOption("max.print") -- omitted 20 entries ]',
    'step 7\n{"step": 7, "cost": null}',
]
REFUSED_AS_THREE = [
    "1,5\n2,5\n3,5",
    "n = 4\na = 1 ± 0.1\nb = 2",
    "step 7\na = 1\nb =\nc = 3",
    "1 0.5\n2 0.7",
    "  0.5\n  1.0\n  ⋮\n 49.5\n 50.0",
    " 1.0  1.0  …  1.0  1.0",
    "  (1, 1) -> 1.5000\n  (1, 3) -> 2",
]


def same(found, expected):
    return np.array_equal(found, expected, equal_nan=True)


@pytest.mark.parametrize("text", ONE)
def test_one_number_is_read_rightly(text):
    assert same(printed_numbers(text, 1), [ONE[text]])


@pytest.mark.parametrize("text", SEVERAL)
def test_several_numbers_are_read_rightly(text):
    assert same(printed_numbers(text, len(SEVERAL[text])), SEVERAL[text])


@pytest.mark.parametrize(
    ("text", "count"), [*((t, 1) for t in REFUSED), *((t, 3) for t in REFUSED_AS_THREE)]
)
def test_what_is_not_plainly_the_result_is_refused_and_quoted(text, count):
    with pytest.raises(Unreadable, match="printed '") as refusal:
        printed_numbers(text, count)
    quoted = re.search("printed '(.*?)', wh", str(refusal.value))[1]
    assert quoted.removesuffix(" ?").strip() in text


@given(st.lists(st.floats(allow_nan=False), min_size=1), st.sampled_from([" ", ",", "\n", "; "]))
def test_printed_numbers_come_back_whole(numbers, mark):
    assert printed_numbers(f"x1 x2\n{mark.join(map(repr, numbers))}\n", len(numbers)) == numbers


SHOWN = {
    "array": lambda v: str(np.array(v)),
    "repr": lambda v: repr(np.array(v, np.float32)),
    "scalars": lambda v: str([*np.array(v)]),
    "series": lambda v: str(pd.Series(v, name=3)),
    "labelled": lambda v: str(pd.Series(v, index=[f"run {7 * i}" for i in range(len(v))])),
    "frame": lambda v: str(pd.DataFrame({"r": v}, index=range(5, 5 + 2 * len(v), 2))),
    "numbered": lambda v: str(pd.DataFrame(np.reshape(v, (-1, 2)))),
    "csv": lambda v: pd.Series(v).to_csv(),
    "table": lambda v: pd.DataFrame(np.reshape(v, (-1, 2)), columns=["a", "b"]).to_csv(),
}


@pytest.mark.parametrize("show", SHOWN)
@pytest.mark.parametrize("values", [[3, 1, 4, 1], [1.5, NAN, -250.25, 1000] * 10])
def test_numpy_and_pandas_are_read_without_their_labels(show, values):
    text = f"step 7\n{SHOWN[show](values)}\n"
    for line_end in ("\n", "\r\n", "\r\r\n"):
        (tail := Tail(10**6)).add(text.replace("\r", "").replace("\n", line_end).encode())
        assert same(printed_numbers(tail.text(), len(values)), values)


@pytest.mark.parametrize("show", ["array", "repr", "series", "frame", "numbered"])
def test_an_abridged_array_is_refused(show):
    with pytest.raises(Unreadable, match="leaves numbers out"):
        printed_numbers("1 " * 2000 + "\n" + SHOWN[show](np.arange(2000) / 2), 2000)


NGSPICE = """No. of Data Rows : 151
i(v1) = 0.000000e+00
corner              =  1.587777e+03
 meas ac bad when vdb(out)=-300 failed!

peak                =  -1.714526e-06 at=  1.000000e+00
v(out)[3] = 9.999994e-01,-7.91006e-04
"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (NGSPICE, {"peak": -1.714526e-06, "i(v1)": 0, "corner": 1587.777}),
        ("a = 1\na = 2\na_low = 3\nlow.a = 4\nba = 5\nlow-a = 6\na2 = 7\nwrote a to 8", {"a": 2}),
        ("current = 1\npeak current = 3", {"current": 1, "peak current": 3}),
        ("final cost = 3", {"cost": 3}),
        ("initial cost = 5\ncost 1.5", {"cost": 1.5}),
        ("current: 1.25 mA corner=1,600.5 Hz", {"current": 1.25, "corner": 1600.5}),
        ('{"a":1,"b":[2.5],"c":NaN}', {"b": 2.5, "a": 1, "c": NAN}),
        ("a=1,b=2\nc = 1,25", {"a": 1, "b": 2, "c": 1.25}),
        ("a 1.5\nb,2.5\nc (mA) ..... : 3 ± 1", {"a": 1.5, "b": 2.5, "c": 3}),
        ("a =\n\n   1.5000\n\n$b\n[1] 2.5\nc = np.float64(3.0)", {"a": 1.5, "b": 2.5, "c": 3}),
        ("r[1] = 5\nr[10] = 6\nσ = NA", {"r[1]": 5, "r[10]": 6, "σ": NAN}),
    ],
)
def test_numbers_are_read_from_after_their_names(text, expected):
    assert same(named_numbers(text, list(expected)), list(expected.values()))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (NGSPICE, "bad"),
        (NGSPICE, "v(out)[3]"),
        *((f"cost = 5\ncost ={rest}", "cost") for rest in (" failed", " None", "\n151", " b = 2")),
        *((f"cost = {rest}", "cost") for rest in ("[1, 2]", "1.5k", "12,345", "1+2j", "see 5")),
        ("cost\n151", "cost"),
        ("cost.max = 3\ncost-1 = 4\ncosts = 5", "cost"),
        ("Error: measure cost 2 of 3", "cost"),
        ("current = 1\npeak current = 3", "current"),
        ("least cost = 1\ngreatest cost = 3", "cost"),
        ("cost = 5\nfinal cost 3", "cost"),
    ],
)
def test_a_name_without_its_number_is_refused(text, name):
    with pytest.raises(Unreadable, match=re.escape(name)):
        named_numbers(text, [name])
