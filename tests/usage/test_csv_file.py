import random

import numpy as np
import pytest

from stowplan.api import UsageSpec
from stowplan.errors import InvalidInputError
from stowplan.usage import Series, read_usage_file

NOON = 1772452800
HEADER = "timestamp,namespace,workload,cpu\n"
CLEAN = HEADER + "2026-03-02T10:00:00Z,shop,web,0.25\n2026-03-02T10:05:00Z,shop,web,1.5\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **usage):
        (tmp_path / "usage.csv").write_text(text)
        return read_usage_file(tmp_path / "usage.csv", UsageSpec(**usage))

    return read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace(HEADER, "Usage, March\n\n" + HEADER.upper()) + ",,,\n\n",
        CLEAN.replace("\n", ",\n"),
        CLEAN + CLEAN,
        CLEAN.upper(),
        CLEAN.replace("0.25", '"250m"'),
        CLEAN.replace("T10", " 11").replace("Z", "+01:00"),
        CLEAN.replace("Z", ""),
        CLEAN + "2026-03-02T10:05:00Z,shop,web,NaN\n",
        HEADER + "1772445900000,shop,web,1.5\n1772445600,shop,web,0.25",
    ],
)
def test_files_as_people_save_them_give_one_history(read, text):
    history = read(text)
    assert history.series == [Series("shop", "web")]
    assert history.end == 1772445900
    assert history.cpu.tolist() == [[0.25], [1.5]]


def test_each_step_holds_the_peak_of_its_rows_within_the_window(read):
    rng = random.Random(0)
    rows = [(NOON + rng.randrange(6_000), rng.choice("abc"), rng.random()) for _ in range(80)]
    rows.append((NOON + 6_000, "a", 0.5))
    text = "timestamp,namespace,pod,cpu\n" + "".join(f"{t},shop,{p},{c}\n" for t, p, c in rows)
    history = read(text, window="1h", step="5m")

    def peak(pod, end):
        return max(
            (c for t, p, c in rows if p == pod and end - 300 < t - NOON <= end), default=np.nan
        )

    expected = [
        [peak(each.pod, end) for each in history.series] for end in range(2_700, 6_001, 300)
    ]
    np.testing.assert_array_equal(history.cpu, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no header"),
        (HEADER, "holds no samples"),
        ("timestamp,namespace,cpu\n", "no workload or pod column"),
        ("timestamp,namespace,pod,cpu,cpu\n", "cpu appears twice"),
        (CLEAN + "02/03/2026 10:10,shop,web,1", "line 4: timestamp '02/03/2026 10:10' must be"),
        (CLEAN + "46083.42,shop,web,1", "line 4: timestamp '46083.42'"),
        (CLEAN.replace("1.5", "-1"), "line 3: cpu '-1'"),
        (CLEAN.replace("1.5", "inf"), "line 3: cpu 'inf'"),
        (CLEAN.replace("1.5", "512Mi"), "too large for one pod"),
        (CLEAN.replace("1.5", "1,5"), "line 3: has 5 cells where the header has 4"),
        (CLEAN.replace(",1.5", ""), "line 3: has 3 cells"),
        (CLEAN.replace("shop", "shop."), "line 2: namespace 'shop.'"),
        (CLEAN.replace("web", ""), "line 2: needs a namespace, and a workload or a pod"),
    ],
)
def test_an_unclear_file_is_refused_by_line_and_cause(read, text, message):
    with pytest.raises(InvalidInputError, match=message):
        read(text)
