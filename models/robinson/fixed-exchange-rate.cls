! The exchange rate is pegged, and foreign saving pays for any trade deficit.
! The price level is fixed too, so the peg is real. Include this after standard.cls.

swap FSAV = EXR;
