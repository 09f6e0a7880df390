! The short run of ORANI-G: a year or two.
! Capital and land stay where they are, the real wage is sticky, and real spending at home is
! given. So employment and the trade balance take up a shock.
!
! To change one assumption, put its swap in your command file, below the line that includes this
! file. A swap frees the variable on its left and fixes the one on its right.

! Factors
exogenous x1cap x1lnd;   ! swap x1cap = fgret;        capital moves, at given rates of return
exogenous realwage;      ! swap realwage = employ_i;  employment is given, and the wage adjusts
                         ! swap realwage = p1lab_io;  the money wage is given

! Spending at home
exogenous x3tot;         ! swap x3tot = f3tot;        households spend a given share of GDP
                         ! swap x3tot = delB;         they spend what keeps the trade balance
exogenous x2tot;         ! swap x2tot = finv1;        investment follows rates of return
                         ! swap x2tot = finv3;        investment follows capital
exogenous x5tot;         ! swap x5tot = f5tot2;       the government keeps pace with households
exogenous delx6;         ! swap delx6 = fx6;          additions to stocks follow output

! The numeraire
exogenous phi;           ! swap phi = p3tot;          consumer prices, not the exchange rate

! What the model never explains: technology, tastes, tax rates, the world and regional shifts
include givens.cls;
rest endogenous;
