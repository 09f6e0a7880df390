! Prices are measured against the wage. No real result changes, unless the exchange rate is fixed:
! it is then pegged to the wage. Include this after standard.cls.

swap PINDEX = WF("Labour");
