import numpy as np
import pytest
from warned import warns

import bayesevt as be

TABLE = """site,Date,peak flow,use,quality
007,1989-12-31 23:00,1500,1,good
007,1990-06-01 00:00,2500000,0,fair
008,1990-12-31 18:00,,1,
008,1991-01-01 00:00,40,1,it's & poor
"""


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("use == 1", [0, 2, 3]),
        ("USE = 1 AND site = 008", [2, 3]),
        ("use == 1 & `peak flow` > 100 | quality == 'fair'", [0, 1]),
        ("not use == 1", [1]),
        ("`peak flow` >= 2.5m", [1]),
        ("10 < `peak flow` / 2 < 1k", [0, 3]),
        ("log10(`peak flow`) > 3 * use", [0, 1]),
        ("quality in ['good', 'fair']", [0, 1]),
        ("quality not in ('good',)", [1, 2, 3]),
        ("quality != 'good'", [1, 2, 3]),
        ("quality == ''", [2]),
        ('quality == "it\'s & poor"', [3]),
        ("`peak flow` != ''", [0, 1, 3]),
        ("'poor' not in quality", [0, 1, 2]),
        ("site == 7", [0, 1]),
        ("date == 1990", [1, 2]),
        ("date <= '1990-12-31'", [0, 1, 2]),
        ("date > 1990-06-01", [2, 3]),
        ("'1990-06' <= date", [1, 2, 3]),
    ],
)
@pytest.mark.mostly_slow
def test_conditions(where, rows, read):
    assert read(TABLE, where=where).equals(read(TABLE).iloc[rows].reset_index(drop=True))


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("__import__('os').getcwd() == use", "may not contain"),
        ("use.real == 1", "may not contain"),
        ("[x for x in use]", "may not contain"),
        ("use > 9**9**9**9", "No row meets"),
        ("quality == 'a' * 999999999999", "may not contain"),
        ("use", "cannot be read"),
        ("1 == 1", "cannot be read"),
        ("use ==", "cannot be read"),
        ("-" * 1500 + "(" * 300 + "use > 0", "cannot be read"),
        ("ues == 1", "Did you mean 'use'"),
        ("quality == good", "in quotes"),
        ("quality != 'Good'", "Write it as 'good'"),
        ("quality > 3", "text among its numbers"),
        ("use == 'yes'", "holds numbers"),
        ("date > '01/02/1990'", "holds dates"),
        ("use == 5", "No row meets.*'use' has 1, 0"),
        (True, "is text"),
    ],
    ids=lambda x: str(x)[:30],
)
def test_what_is_refused(where, message, read):
    with pytest.raises(be.BayesEVTError, match=message):
        read(TABLE, where=where)


def test_codes_and_words_in_rows_that_were_left_out_do_no_harm(read):
    with warns("text-among-numbers") as caught:
        table = read("flow,use\n5,1\n-9999,0\nbroken,0\n7,1\n8,1", where="use == 1")
    record = be.Maxima(table, "flow")
    assert (len(caught), table["flow"].dtype, list(record.values)) == (1, np.float64, [5, 7, 8])
    assert "Kept the 3 of 5 rows where use == 1." in record.notes
