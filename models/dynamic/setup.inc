! Include this first. Then name your SAM and the years, and any parameters, swaps and shocks.

include ../standard/setup.inc;
auxiliary files = dynamic;
file DYNDEFAULTS = defaults;

! Labour and capital now follow their own equations, and capital stays in its activity.
exogenous ELAPSED LABSHIFT KSHIFT DKSHIFT WFREAL(CAP);
endogenous QFS(LAB) QFS(CAP) WFDIST(CAP,ACT);

shock ELAPSED = 1;
