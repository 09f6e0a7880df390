! In the policy run, foreign saving pays for extra investment: other activities invest as much, for
! their stock and rental, as in the baseline.
policy: swap FSAV = IRATE;
