! The default closure: full employment of mobile factors, flexible government saving, a flexible
! exchange rate and savings-driven investment. The files in closures/ change it by swaps.

exogenous
  CPI                                 ! the numeraire
  QFS WFDIST                          ! factor supplies, and price gaps between activities
  ALPHAVA FPROD ICT GAMMA GAMMAH      ! technology and tastes
  TA TVA TF TQ TM TE                  ! tax rates
  TINSBAR TINSADJ DTINS
  QGBAR GADJ TRGOV                    ! real government spending
  PWM PWE FSAV TRIN TROUT REEXPORT    ! the world
  MPSBAR MPSADJ DMPS                  ! saving rates
  QINVBAR QDST;                       ! the mix of investment, and stocks
rest endogenous;
