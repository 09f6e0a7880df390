! The short run: capital stays where it is, and employment adjusts at given real wages.

exogenous
  phi                                               ! the numeraire
  a1tot a1_s a1prim a1lab_o a1cap a1lnd atrademar   ! technology
  t0imp t1 t2 t3 t4 t5 t1ptx                        ! tax rates
  pf0cif f4p f4q                                    ! world prices and foreign demand
  x1cap x1lnd                                       ! capital and land, by industry and province
  realwage natflabour                               ! real wages in each province
  x2tot natfinv                                     ! investment, by industry and province
  q f3tot natx3tot                                  ! national real consumption; wages share it out
  f5 f5tot natf5tot x6;                             ! government and stocks
rest endogenous;
