! The long run: capital and workers move between industries and provinces.

include short-run.cls;

swap x1cap = gret;             ! capital earns its former rate of return
swap x2tot = finv;             ! investment follows capital
swap realwage = flabour;       ! workers move towards higher real wages
swap natflabour = natemploy;   ! national employment is given
swap natx3tot = delB;          ! consumption adjusts to keep the trade balance's share of GDP
