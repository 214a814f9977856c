"""Python runs this at its start in every process that the tests begin."""

import seed_shift

seed_shift.install()
