exogenous PHI DELTA ALPHA ENDOW;   ! technology, tastes and endowments
exogenous TF TC;                   ! tax rates
exogenous W("labour");             ! the numeraire
rest endogenous;
