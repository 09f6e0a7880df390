! The paper's own closure. Factors are fully employed and move between sectors, the exchange rate
! balances foreign payments, and investment takes whatever is saved.
! The other .cls files amend this one: include any of them after it.

exogenous PINDEX;                  ! the numeraire
exogenous FSAV REMIT FBOR;         ! foreign payments, other than trade
exogenous PWM PWSE;                ! world prices
exogenous FS WFDIST AD;            ! factor supplies, price distortions and productivity
exogenous TM NTB TE TX HTAX ETR;   ! barriers and tax rates
exogenous GDTOT GENT HHT;          ! real government spending
exogenous MPS ESR;                 ! saving rates
rest endogenous;
