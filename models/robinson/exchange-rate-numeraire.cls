! Prices are measured in foreign currency. No real result changes.
! Include this after standard.cls, and not with fixed-exchange-rate.cls.

swap PINDEX = EXR;
