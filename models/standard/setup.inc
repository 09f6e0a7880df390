! Include this first. Then name your SAM, and any elasticities, swaps and shocks.

auxiliary files = standard;
file DEFAULTS = defaults;
file PARAMETERS = defaults;
include standard.cls;

headline RGDP RCONS RINV REXP RIMP EXR YG QA PA WF RCONSH;
