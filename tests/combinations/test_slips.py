"""Nearly every slip of a unit is warned of or refused, and no right input is."""

import pytest
from combinations.covering import EVERY_VALUE
from combinations.features import Case
from combinations.slips import GUARDS, slips_of

# A fit under a wrong prior on a seasonal level takes minutes, so a plain case stands in for such ones.
SLIPPED = [*(case for case in EVERY_VALUE if "level_prior" not in case), Case("GEV", prior="level_prior")]


@pytest.mark.whole
@pytest.mark.parametrize("half", [0, 1])  # one for each core
def test_a_slip_of_a_unit_is_warned_of_or_refused(half):
    count, misses = 0, []
    for case in SLIPPED[half::2]:
        told, of_right_inputs = slips_of(case)
        assert not of_right_inputs & GUARDS, case
        count += len(told)
        misses += [f"{case}: {name}" for name, codes in told.items() if not codes]
    print(f"{count - len(misses)} of {count} slips were caught. The misses:", *misses, sep="\n")
    assert len(misses) <= 0.05 * count
