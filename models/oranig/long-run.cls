! The long run of ORANI-G: the shock lasts, and the economy has had years to adjust.
! Capital earns its old rate of return in every industry, employment is back at its old level,
! and the trade balance keeps its share of GDP. So the real wage and consumption take up a shock.
!
! To change one assumption, put its swap in your command file, below the line that includes this
! file. A swap frees the variable on its left and fixes the one on its right.

! Factors
exogenous fgret x1lnd;   ! swap fgret = x1cap;        capital stays where it is
                         ! swap capslack = x1cap_i;   capital moves, but its total is given
exogenous employ_i;      ! swap employ_i = realwage;  the real wage is given, and jobs adjust

! Spending at home
exogenous delB;          ! swap delB = f3tot;         households spend a given share of GDP
                         ! swap delB = x3tot;         real consumption is given
exogenous finv3;         ! swap finv3 = x2tot;        investment is given, not tied to capital
exogenous f5tot2;        ! swap f5tot2 = x5tot;       government is given, not tied to households
exogenous delx6;         ! swap delx6 = fx6;          additions to stocks follow output

! The numeraire
exogenous phi;           ! swap phi = p3tot;          consumer prices, not the exchange rate

! What the model never explains: technology, tastes, tax rates, the world and regional shifts
include givens.cls;
rest endogenous;
