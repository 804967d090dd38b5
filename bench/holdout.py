"""`auto` on problems that it was not tuned on, beside three peers.

The problems are BBOB's 24 noiseless functions (Hansen, Finck, Ros and Auger, 2009), from ioh.
They were set aside before `auto` was designed. Do not tune on them.
"""

FUNCTIONS = range(1, 25)
DIMS = (10, 20)
BUDGETS_PER_DIM = (500, 10_000)
